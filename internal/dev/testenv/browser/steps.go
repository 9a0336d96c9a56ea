package browser

import (
	"context"
	_ "embed" // for find.js
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/chromedp/chromedp"
)

//go:embed find.js
var finder string

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

// control waits for a control, and gives an expression for it.
func (p *Page) control(name string, field bool) string {
	p.t.Helper()
	expression := fmt.Sprintf("(%s)(%s, %t)", strings.TrimRight(finder, ";\r\n"), quote(name), field)
	p.wait(expression, fmt.Sprintf("a control named %q", name))
	return expression
}

// wait asks from outside, so that it lasts through a navigation.
func (p *Page) wait(condition, what string) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.Ctx, patience)
	defer cancel()
	for {
		met, err := chromedp.Run(ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if err == nil && met {
			return
		}
		select {
		case <-ctx.Done():
			p.fail(errors.Join(fmt.Errorf("waited in vain for %s", what), err))
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Wait waits until a JavaScript expression is true.
func (p *Page) Wait(condition string) {
	p.t.Helper()
	p.wait(condition, condition)
}

// See waits until the page shows each of the texts.
func (p *Page) See(texts ...string) {
	p.t.Helper()
	for _, text := range texts {
		p.wait("document.body.innerText.includes("+quote(text)+")", fmt.Sprintf("the text %q", text))
	}
}

// Text gives what the page shows now.
func (p *Page) Text() string {
	p.t.Helper()
	return Eval[string](p, "document.body.innerText")
}

// Visit loads an address, and gives the status of the answer.
func (p *Page) Visit(url string) int {
	p.t.Helper()
	return p.Load(chromedp.Navigate(url))
}

// Load runs actions that lead to another page, waits for that, and gives the status of the answer.
func (p *Page) Load(steps ...chromedp.Action[chromedp.Void]) int {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.Ctx, patience)
	defer cancel()
	response, err := chromedp.RunResponse(ctx, steps...)
	if err != nil || response == nil {
		p.fail(fmt.Errorf("no page was loaded: %w", err))
		return 0
	}
	return int(response.Status)
}

// Click waits for the link, button or check box that has a name, and clicks it with the mouse.
func (p *Page) Click(name string) {
	p.t.Helper()
	p.Do(p.click(name))
}

// Follow is Click for a control that leads to another page. It gives the status of the answer.
func (p *Page) Follow(name string) int {
	p.t.Helper()
	return p.Load(p.click(name))
}

func (p *Page) click(name string) chromedp.Action[chromedp.Void] {
	p.t.Helper()
	at := Eval[[2]float64](p, `(control => {
		control.scrollIntoView({block: "center", inline: "center", behavior: "instant"});
		const box = control.getClientRects()[0];
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(`+p.control(name, false)+`)`)
	return chromedp.MouseClickXY(at[0], at[1])
}

// Fill waits for the field that has a label, and sets its value. For a list, value is the text of an option.
func (p *Page) Fill(label, value string) {
	p.t.Helper()
	Eval[chromedp.Void](p, `((field, value) => {
		field.focus();
		field.value = field.options ? [...field.options].find(option => option.text === value).value : value;
		field.dispatchEvent(new Event("input", {bubbles: true}));
		field.dispatchEvent(new Event("change", {bubbles: true}));
	})(`+p.control(label, true)+`, `+quote(value)+`)`)
}
