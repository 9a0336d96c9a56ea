// The account: who has access to it, its password, and exporting or deleting its data.

import * as api from "./api.js";
import { Part, dateAndTime, go, toast } from "./view.js";

/** @param {api.Account} account */
export const lastLogin = ({ PreviousLogin }) => (PreviousLogin ? `Last login: ${dateAndTime(PreviousLogin)}` : "This is your first login.");

/** @param {Record<string, string>} fields of a form that asks for the new password twice */
export function newPassword({ password, again }) {
  if (password !== again) throw new Error("The two new passwords differ.");
  return password;
}

/**
 * Tells the user of every way in which someone else may have got into their account, until they have read it.
 * @param {Part} screen
 * @param {api.Account} account
 * @param {boolean} [again] whether to show those that were read
 */
export function showNotices(screen, account, again = false) {
  const notices = (account.Notices ?? []).map(({ Kind, Message, Time }) => ({
    kind: Kind,
    time: Time,
    texts: { message: `${dateAndTime(Time)}: ${Message}`, act: Kind === "restored" ? "Open account" : "Change password" },
    href: Kind === "restored" ? "#account" : "#password",
  }));
  const [grant] = account.Grants;
  if (grant && !again) {
    const message = `${dateAndTime(grant.issuedAt)}: A partner server (${grant.server}) was given access to your account and your data.`;
    notices.push({ kind: "partner", time: grant.issuedAt, texts: { message, act: "Review access" }, href: "#account" });
  }
  const cards = notices.flatMap(({ kind, time, texts, href }) => {
    const key = `transsafe.read.${kind}`;
    if (!again && localStorage.getItem(key) === time) return [];
    const card = new Part("notice", texts);
    card.slot("act").setAttribute("href", href);
    card.slot("dismiss").hidden = again;
    card.onClick("dismiss", () => {
      localStorage.setItem(key, time);
      showNotices(screen, account);
    });
    return [card];
  });
  screen.list("notices", cards);
}

export async function accountScreen() {
  const account = await api.account();
  const operator = [account.Operator && `Run by ${account.Operator}`, account.Contact].filter(Boolean).join("\n");
  const screen = new Part("account", { name: account.UserName, last: lastLogin(account), operator });
  showNotices(screen, account, true);
  screen.list("tokens", account.Tokens.toReversed().map(tokenRow));
  const ended = account.Grants.filter((grant) => !grant.valid);
  screen.slot("earlier").hidden = ended.length === 0;
  screen.list("ended", ended.map((grant) => new Part("grant", { who: `Partner server (${grant.server})`, when: `Given ${dateAndTime(grant.issuedAt)}` })));
  screen.onClick("logout", api.logOut);
  screen.onClick("export", async () => {
    toast("Packing your data…");
    const href = URL.createObjectURL(await api.exportData());
    Object.assign(document.createElement("a"), { href, download: "transsafe-export.zip" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    toast("Your export is among your downloads.");
  });
  return screen;
}

/** @param {api.Token} token */
function tokenRow(token) {
  const login = token.Current ? "This phone" : "Another login";
  const who = token.Issuer === "login" ? login : `Partner server (${token.Issuer})`;
  const row = new Part("token", { who, when: `Since ${dateAndTime(token.Issued)}` });
  row.slot("revoke").hidden = token.Current;
  row.slot("revoke").setAttribute("aria-label", `End access: ${who}`);
  row.onClick("revoke", async () => {
    await api.revokeToken(token.Id);
    toast("That access has ended.");
    go("account");
  });
  return row;
}

export function passwordScreen() {
  const screen = new Part("password");
  screen.onSubmit(async (fields) => {
    await api.changePassword(fields.old, newPassword(fields));
    toast("Your password is changed.");
  });
  return screen;
}

export function deleteScreen() {
  const screen = new Part("delete");
  screen.onSubmit(async () => {
    await api.deleteData();
    toast("Your data is deleted.");
  });
  return screen;
}
