package sandbox

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// code is read as people type it, in groups or not.
func (v *pageRequest) code() string {
	return strings.Join(strings.Fields(v.r.URL.Query().Get("code")), "")
}

func (v *pageRequest) deskPath() string {
	return "/desk?" + url.Values{"code": {v.code()}, "lang": {v.lang()}}.Encode()
}

// showDesk is the cash desk: it shows what a code is for and offers to end it.
func (s *Sandbox) showDesk(v *pageRequest) {
	if v.code() == "" {
		v.show(http.StatusOK, page{Title: "desk", AskCode: true})
		return
	}
	s.mu.Lock()
	e, ok := s.state.findCode(v.code())
	s.mu.Unlock()
	if !ok {
		v.show(http.StatusNotFound, page{Title: "desk", Note: "no_code", AskCode: true})
		return
	}
	p := page{Title: "desk", Status: e.statusAt(s.now()), Details: slices.Concat(e.Details, []detail{
		{"code", e.Code},
		{"invoice", e.Invoice},
		{"deadline", e.Deadline.In(sofia).Format(timeLayout)},
	})}
	if p.Status == "" {
		p.Post, p.Actions = v.deskPath(), []string{"pay", "expire"}
	} else {
		p.Note = "desk_note"
	}
	v.show(http.StatusOK, p)
}

func (s *Sandbox) decideCode(v *pageRequest) {
	body, ok := v.body(maxRequestSize)
	if !ok {
		return
	}
	choice, err := url.ParseQuery(body)
	status := outcomes[choice.Get("action")]
	if err != nil || status != statusPaid && status != statusExpired {
		v.refuse(http.StatusBadRequest, errors.New("the action must be pay or expire"), "")
		return
	}
	err = s.endCode(v.code(), status)
	switch {
	case errors.Is(err, errNoCode):
		v.refuse(http.StatusNotFound, err, "")
	case err != nil:
		v.refuse(http.StatusConflict, err, "")
	default:
		v.redirect(v.prefix + v.deskPath())
	}
}
