package account

import (
	"fmt"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
)

// noticeSpan is how long a user is told of a reset or a restore. The notice cannot be dismissed, or whoever reset the
// password could log in and do that.
const noticeSpan = 30 * 24 * time.Hour

// Notice is something that a user must be told about their account.
type Notice struct {
	Kind, Message string
	Time          time.Time
}

// Notices gives what a user must be told now.
func Notices(user *registry.User, now time.Time) (notices []Notice) {
	if now.Sub(user.PasswordReset) <= noticeSpan {
		message := "An administrator has reset your password. Whoever knows that password can use your account, so change it if you have not yet."
		if user.Origin == OriginDirectory {
			message = "Your password was reset, with your work account or by an administrator. If that was not you, change it."
		}
		notices = append(notices, Notice{Kind: "password_reset", Time: user.PasswordReset, Message: message})
	}
	if now.Sub(user.Restored) <= noticeSpan {
		notices = append(notices, Notice{Kind: "restored", Time: user.Restored, Message: fmt.Sprintf(
			"Your data was restored from a backup of %s. If you erased it or changed your password after that, do so again.",
			user.RestoredFrom.Format(registry.BackupTime))})
	}
	return notices
}
