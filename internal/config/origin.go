package config

// Where each value came from, so that an error can point to it.

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// place is a key, at the top of the file or in one of its [[line]] or [[span]]
// tables. With no key it is the table itself.
type place struct {
	table string
	index int
	key   string
}

// fault is a value that is wrong.
type fault struct {
	place
	err error
}

func (f *fault) Error() string { return f.key + ": " + f.err.Error() }

func keyed(key string, err error) error {
	if err == nil {
		return nil
	}
	return &fault{place{key: key}, err}
}

// within puts a key's error in a table.
func within(table string, index int, err error) error {
	if f, ok := errors.AsType[*fault](err); ok {
		f.table, f.index = table, index
	}
	return err
}

// origins names each place as an error does: "FILE: line N: KEY", or "--FLAG".
type origins map[place]string

func (o origins) explain(err error) error {
	f, ok := errors.AsType[*fault](err)
	if !ok {
		return err
	}
	if where := cmp.Or(o[f.place], o[place{table: f.table, index: f.index}], o[place{key: f.table}]); where != "" {
		return fmt.Errorf("%s: %w", where, f.err)
	}
	return err
}

// locate finds the keys of a file that has been decoded.
func locate(path string, text []byte) origins {
	l := locator{path: path, found: origins{}, counts: map[string]int{}, line: 1}
	var table place
	for l.parser.Reset(text); l.parser.NextExpression(); {
		if n := l.parser.Expression(); n.Kind == unstable.KeyValue {
			l.addValue(table, n)
		} else {
			table = l.addTable(l.name(n))
		}
	}
	return l.found
}

type locator struct {
	parser unstable.Parser
	path   string
	found  origins
	counts map[string]int // of each kind of table
	// offset and line are those of the last key.
	offset, line int
}

// name moves to a node's key, and returns it in lower case, as the decoder takes any.
func (l *locator) name(n *unstable.Node) string {
	keys := n.Key()
	keys.Next()
	offset := int(keys.Node().Raw.Offset)
	l.line, l.offset = l.line+strings.Count(string(l.parser.Data()[l.offset:offset]), "\n"), offset
	return strings.ToLower(string(keys.Node().Data))
}

func (l *locator) add(p place, key string) {
	l.found[p] = fmt.Sprintf("%s: line %d: %s", l.path, l.line, key)
}

// addTable stands for the table's address, the one key that may be wrong by its absence.
func (l *locator) addTable(name string) place {
	table := place{table: name, index: l.counts[name]}
	l.counts[name]++
	l.add(table, "address")
	return table
}

func (l *locator) addValue(table place, n *unstable.Node) {
	table.key = l.name(n)
	l.add(table, table.key)
	for items := n.Value().Children(); items.Next(); {
		if items.Node().Kind == unstable.InlineTable {
			inner := l.addTable(table.key)
			for values := items.Node().Children(); values.Next(); {
				l.addValue(inner, values.Node())
			}
		}
	}
}
