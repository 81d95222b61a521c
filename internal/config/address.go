package config

// Reading the names, addresses and ports that settings give.

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/moipgw/moipgw/callcontrol/ncs"
)

var domainPattern = regexp.MustCompile(`^([\w.#-]{1,255}|\[[[:xdigit:].:]{2,45}\])$`)

func domain(text string) (string, error) {
	if !domainPattern.MatchString(text) {
		return "", fmt.Errorf("%q is neither a host name nor an IP address in brackets", text)
	}
	return text, nil
}

func (c *Config) callAgent(text string) (ncs.Entity, error) {
	agent, err := ncs.ParseEntity(text)
	host := text[strings.LastIndex(text, "@")+1:]
	if alone, _, portless := net.SplitHostPort(host); portless == nil {
		host = alone
	}
	if ip, named := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && named == nil && !ip.IsLoopback() && c.NCS.Addr().IsLoopback() {
		err = fmt.Errorf("%v cannot be reached from %v: set ncs to an address on its network", ip, c.NCS)
	}
	return agent, err
}

func mediaAddress(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(text)
	if ip = ip.Unmap(); err != nil || ip.IsUnspecified() || ip.IsMulticast() {
		return ip, fmt.Errorf("%q is not an IP address that a far gateway can send to", text)
	}
	return ip, nil
}

func portRange(text string) ([2]uint16, error) {
	first, last, _ := strings.Cut(text, "-")
	a, errA := strconv.ParseUint(strings.TrimSpace(first), 10, 16)
	b, errB := strconv.ParseUint(strings.TrimSpace(last), 10, 16)
	if errA != nil || errB != nil || a == 0 || b < a+3 {
		return [2]uint16{}, fmt.Errorf("%q is not a range of four ports or more, such as 16384-32767", text)
	}
	return [2]uint16{uint16(a), uint16(b)}, nil
}

func optionalListenAddress(text string) (netip.AddrPort, error) {
	if strings.EqualFold(text, "off") {
		return netip.AddrPort{}, nil
	}
	return listenAddress(text)
}

// listenAddress reads HOST:PORT. With no host it is loopback.
func listenAddress(text string) (netip.AddrPort, error) {
	host, port, _ := net.SplitHostPort(text)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	addr, err := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil {
		return addr, fmt.Errorf("%q is not an IP address and a port, such as 127.0.0.1:2427", text)
	}
	return addr, nil
}

func controller(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is neither an IP address nor a prefix such as 192.0.2.0/24", text)
	}
	return prefix, nil
}
