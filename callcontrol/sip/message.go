package sip

// The headers and bodies that sipgo leaves as text.

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

const (
	allowed = "INVITE, ACK, CANCEL, BYE, UPDATE, OPTIONS"
	sdpType = "application/sdp"

	statusIntervalTooSmall = 422 // RFC 4028
	statusBadScheme        = 416
)

var phrases = map[int]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK",
	400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed",
	415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension", 422: "Session Interval Too Small",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 484: "Address Incomplete",
	486: "Busy Here", 487: "Request Terminated", 488: "Not Acceptable Here", 491: "Request Pending",
	500: "Server Internal Error", 503: "Service Unavailable",
}

// request is one that has come, with its transaction.
type request struct {
	*sipgo.Request
	tx     *sipgo.ServerTx
	source netip.AddrPort
}

// respond ignores a failure, which the call's timers deal with as with a loss.
func (r *request) respond(res *sipgo.Response) { _ = r.tx.Respond(res) }

func reply(req *sipgo.Request, status int, headers ...sipgo.Header) *sipgo.Response {
	res := sipgo.NewResponseFromRequest(req, status, phrases[status], nil)
	add(res, headers...)
	return res
}

func add(m sipgo.Message, headers ...sipgo.Header) {
	for _, h := range headers {
		m.AppendHeader(h)
	}
}

// abilities returns the headers that say what we take.
func abilities() []sipgo.Header {
	return []sipgo.Header{sipgo.NewHeader("Allow", allowed), sipgo.NewHeader("Supported", "timer")}
}

func complete(m sipgo.Message) bool {
	return m.Via() != nil && m.From() != nil && m.To() != nil && m.CallID() != nil && m.CSeq() != nil
}

// parameter finds a name in any letter case.
func parameter(params sipgo.HeaderParams, name string) (value string, found bool) {
	for _, p := range params {
		if strings.EqualFold(strings.TrimSpace(p.K), name) {
			return strings.TrimSpace(p.V), true
		}
	}
	return "", false
}

func tag(params sipgo.HeaderParams) string {
	value, _ := parameter(params, "tag")
	return value
}

// items returns, in lower case, the comma-separated values of a header that goes by any of the names.
func items(m sipgo.Message, names ...string) (all []string) {
	for _, name := range names {
		for _, h := range m.GetHeaders(name) {
			for item := range strings.SplitSeq(h.Value(), ",") {
				if item = strings.Join(strings.Fields(strings.ToLower(item)), ""); item != "" {
					all = append(all, item)
				}
			}
		}
	}
	return all
}

// interval reads a header of seconds, and returns its parameters too. It is zero if there is none.
func interval(m sipgo.Message, names ...string) (_ time.Duration, parameters string) {
	value, parameters, _ := strings.Cut(append(items(m, names...), "")[0], ";")
	return parseSeconds(value), parameters
}

func parseSeconds(text string) time.Duration {
	n, _ := strconv.ParseUint(text, 10, 32) // zero if it is no number, and the most if it is too large
	return time.Duration(n) * time.Second
}

func seconds(d time.Duration) string { return strconv.Itoa(int(d / time.Second)) }

// userOf returns a URI's user without its parameters, or the number of a tel: URI.
func userOf(uri sipgo.Uri) string {
	user, _, _ := strings.Cut(uri.User+uri.Raw(), ";")
	if plain, err := url.PathUnescape(user); err == nil {
		return plain
	}
	return user
}

var unreserve = strings.NewReplacer("%2F", "/", "%2A", "*", ":", "%3A", "@", "%40")

func escapeUser(user string) string { return unreserve.Replace(url.PathEscape(user)) }

var separators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")

// digitsOf returns a user as a number without its + and separators, or nothing if it is not one.
func digitsOf(user string) string {
	const most = 24
	digits := separators.Replace(strings.TrimPrefix(user, "+"))
	if len(digits) > most || strings.Trim(digits, "0123456789*#") != "" {
		return ""
	}
	return digits
}

// callerOf returns what a telephone's display can show of a request's sender.
func callerOf(req *sipgo.Request) callcontrol.Caller {
	const mostName, mostNumber = 15, 18
	c := callcontrol.Caller{Time: time.Now().Format("01021504"), Number: "P", Name: "P"}
	user := userOf(req.From().Address)
	if strings.EqualFold(user, "anonymous") || slices.ContainsFunc(items(req, "Privacy"), func(p string) bool { return p != "none" }) {
		return c
	}
	if c.Number = digitsOf(user); c.Number == "" || len(c.Number) > mostNumber || strings.ContainsAny(c.Number, "*#") {
		c.Number = "O"
	}
	c.Name = displayable(req.From().DisplayName)
	c.Name = c.Name[:min(len(c.Name), mostName)]
	return c
}

// displayable keeps the ASCII that can stand between quotes.
func displayable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return -1
		}
		return r
	}, text)
}

var errBodyType = errors.New("the body is not a session descriptor")

// descriptorOf returns nil for a message with no body. It looks into a multipart
// one, as a trunk that carries ISUP sends (RFC 3204).
func descriptorOf(m sipgo.Message) (*sdp.Session, error) {
	if len(bytes.TrimSpace(m.Body())) == 0 {
		return nil, nil
	}
	kind, params := sdpType, map[string]string(nil)
	for _, h := range m.GetHeaders("Content-Type") {
		kind, params, _ = mime.ParseMediaType(h.Value()) // the kind is empty if it is unreadable
	}
	if kind == sdpType {
		return sdp.Parse(string(m.Body()))
	}
	for parts := multipart.NewReader(bytes.NewReader(m.Body()), params["boundary"]); strings.HasPrefix(kind, "multipart/"); {
		part, err := parts.NextPart()
		if err != nil {
			break
		}
		inner, _, _ := mime.ParseMediaType(part.Header.Get("Content-Type"))
		if text, err := io.ReadAll(part); err == nil && inner == sdpType {
			return sdp.Parse(string(text))
		}
	}
	return nil, errBodyType
}

func setDescriptor(m sipgo.Message, text string) {
	m.AppendHeader(new(sipgo.ContentTypeHeader(sdpType)))
	m.SetBody([]byte(text))
}
