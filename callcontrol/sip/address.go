package sip

// A party's address: a transport, a host and a port.

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// Address is where requests are sent.
type Address struct {
	Transport string // UDP, TCP or TLS
	Host      string // a name, or an IP address without brackets
	Port      uint16
}

// ParseAddress reads [sip:|sips:]HOST[:PORT][;transport=udp|tcp|tls].
func ParseAddress(text string) (Address, error) {
	// The text is not quoted here, since a password may stand before the @.
	if strings.Contains(text, "@") {
		return Address{}, errors.New("a peer's address has no user: give only what follows the @")
	}
	whole := strings.ToLower(strings.TrimSpace(text))
	if !strings.HasPrefix(whole, "sip:") && !strings.HasPrefix(whole, "sips:") {
		whole = "sip:" + whole
	}
	var uri sipgo.Uri
	err := sipgo.ParseUri(whole, &uri)
	a := addressOf(uri, udp)
	_, notIP := netip.ParseAddr(a.Host)
	named := strings.Trim(a.Host, "abcdefghijklmnopqrstuvwxyz0123456789.-_") == "" && strings.Trim(a.Host, "0123456789.") != ""
	if err != nil || notIP != nil && !named || uri.Port < 0 || uri.Port > 65535 || a.Transport != udp && a.Transport != tcp && a.Transport != secure {
		return Address{}, fmt.Errorf("%q is not HOST[:PORT], with ;transport=tcp or ;transport=tls if it is not UDP", text)
	}
	return a, nil
}

// addressOf returns where a URI leads, by the given transport unless it names one.
func addressOf(uri sipgo.Uri, transport string) Address {
	if named, _ := parameter(uri.UriParams, "transport"); uri.IsEncrypted() {
		transport = secure
	} else if named != "" {
		transport = strings.ToUpper(named)
	}
	if uri.Port == 0 {
		uri.Port = sipgo.DefaultPort(transport)
	}
	return Address{Transport: transport, Host: strings.Trim(uri.Host, "[]"), Port: uint16(uri.Port)}
}

func (a Address) is(ip netip.Addr) bool {
	own, err := netip.ParseAddr(a.Host)
	return err == nil && own.Unmap().WithZone("") == ip.WithZone("")
}

func (a Address) hostPort() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }

// uri returns the user's URI at this address.
func (a Address) uri(user string) sipgo.Uri {
	uri := sipgo.Uri{Scheme: "sip", User: escapeUser(user), Host: a.Host}
	if int(a.Port) != sipgo.DefaultPort(a.Transport) {
		uri.Port = int(a.Port)
	}
	if a.Transport != udp {
		uri.UriParams.Add("transport", strings.ToLower(a.Transport))
	}
	return uri
}
