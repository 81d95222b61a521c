package sip

// Our answers to challenges (RFC 3261, 22.2). identify.go has the challenges that we make.

import (
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// maxChallenges allows a proxy's, a server's, and a stale nonce of each.
const maxChallenges = 4

type account struct {
	user     string
	password Password
}

type challenge struct {
	*digest.Challenge
	header string // that answers it
}

func (c challenge) sameAsker(other challenge) bool {
	return c.header == other.header && c.Realm == other.Realm
}

// challengeOf returns the first that we can answer (RFC 8760, 2.4).
func challengeOf(res *sipgo.Response) (_ challenge, ok bool) {
	asking, answering := "WWW-Authenticate", "Authorization"
	if res.StatusCode == sipgo.StatusProxyAuthRequired {
		asking, answering = "Proxy-Authenticate", "Proxy-Authorization"
	} else if res.StatusCode != sipgo.StatusUnauthorized {
		return challenge{}, false
	}
	for _, h := range res.GetHeaders(asking) {
		c, err := digest.ParseChallenge(strings.ReplaceAll(h.Value(), "\t", " "))
		if err != nil {
			continue
		}
		c.QOP = strings.Fields(strings.ToLower(strings.Join(c.QOP, " "))) // the library keeps spaces, and an empty list
		if digest.CanDigest(c) && (len(c.QOP) == 0 || c.SupportsQOP("auth")) {
			return challenge{c, answering}, true
		}
	}
	return challenge{}, false
}

// willAnswer does not try a password twice, which could lock the account.
func (a account) willAnswer(c challenge, met []challenge) bool {
	return a.password != "" && len(met) < maxChallenges && (c.Stale || !slices.ContainsFunc(met, c.sameAsker))
}

// authorize answers the latest challenge of each asker.
func (a account) authorize(req *sipgo.Request, met []challenge) {
	for i, c := range met {
		credentials, err := digest.Digest(c.Challenge, digest.Options{
			Method: string(req.Method), URI: req.Recipient.String(), Count: len(met) - i, Username: a.user, Password: string(a.password),
		})
		if err == nil && !slices.ContainsFunc(met[i+1:], c.sameAsker) {
			req.AppendHeader(sipgo.NewHeader(c.header, credentials.String()))
		}
	}
}
