package docs_test

// The layout and the rules that architecture.md describes, checked on the source.

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/moipgw/moipgw/"

// mayImport has each folder at the root that holds code, and the others that it may import.
var mayImport = map[string][]string{
	"dsp":         nil,
	"modems":      {"dsp"},
	"v42":         nil,
	"compress":    nil,
	"sprt":        nil,
	"sse":         nil,
	"callcontrol": nil,
	"testvectors": {"dsp"},
	"internal":    {"dsp", "modems", "v42", "compress", "sprt", "sse", "callcontrol", "testvectors"},
	"cmd":         {"dsp", "modems", "v42", "compress", "sprt", "sse", "callcontrol", "testvectors", "internal"},
}

type source struct {
	name string
	*ast.File
}

// sources returns every Go file but the tests, whatever its build tags.
func sources(t *testing.T) (all []source) {
	err := fs.WalkDir(root, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.Name() == "testdata" || d.Name() == ".git":
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments|parser.SkipObjectResolution)
		all = append(all, source{name, file})
		return err
	})
	if err != nil || len(all) == 0 {
		t.Fatal("no sources:", err)
	}
	return all
}

func topFolder(name string) string {
	top, _, _ := strings.Cut(name, "/")
	return top
}

func within(name string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(name, folder+"/") })
}

func isInternal(name string) bool { return slices.Contains(strings.Split(name, "/"), "internal") }

// imports returns each path by the name that it has in the file.
func (s source) imports() map[string]string {
	paths := map[string]string{}
	for _, spec := range s.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // it has been parsed
		if spec.Name != nil && spec.Name.Name != "_" {
			paths[spec.Name.Name] = imported
		} else {
			paths[path.Base(strings.TrimSuffix(imported, "/v2"))] = imported
		}
	}
	return paths
}

// uses calls found with each name of another package that stands in a node.
func (s source) uses(node ast.Node, found func(imported, name string)) {
	paths := s.imports()
	ast.Inspect(node, func(n ast.Node) bool {
		if selector, ok := n.(*ast.SelectorExpr); ok {
			if x, ok := selector.X.(*ast.Ident); ok && paths[x.Name] != "" {
				found(paths[x.Name], selector.Sel.Name)
			}
		}
		return true
	})
}

func TestEachFolderImportsOnlyWhatItMay(t *testing.T) {
	for _, s := range sources(t) {
		allowed, known := mayImport[topFolder(s.name)]
		if !known {
			t.Errorf("%s is in no folder of the layout", s.name)
		}
		for _, imported := range s.imports() {
			ours, ok := strings.CutPrefix(imported, module)
			if ok && topFolder(ours) != topFolder(s.name) && !slices.Contains(allowed, topFolder(ours)) {
				t.Errorf("%s imports %s", s.name, ours)
			}
		}
	}
}

func TestTheCoresDoNoIOAndReadNoClock(t *testing.T) {
	cores := []string{
		"dsp", "modems", "v42", "compress", "sprt", "sse", "callcontrol", "testvectors",
		"internal/link", "internal/media", "internal/raw", "internal/relay", "internal/v150", "internal/voice",
	}
	forbidden := []string{"os", "net", "net/http", "syscall", "log", "log/slog", "crypto/rand"}
	clock := []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTicker", "NewTimer"}
	for _, s := range sources(t) {
		if !within(s.name, cores...) || within(s.name, "callcontrol/sip", "modems/internal/pumptest") {
			continue
		}
		s.uses(s.File, func(imported, name string) {
			if slices.Contains(forbidden, imported) && !strings.HasSuffix(name, "HostPort") || imported == "time" && slices.Contains(clock, name) {
				t.Errorf("%s uses %s.%s", s.name, imported, name)
			}
		})
		for n := range ast.Preorder(s.File) {
			if _, ok := n.(*ast.GoStmt); ok {
				t.Errorf("%s starts a goroutine", s.name)
			}
		}
	}
}

// What is exported keeps working, and so could never let go of an internal type.
func TestNoPublicNameHasAnInternalType(t *testing.T) {
	for _, s := range sources(t) {
		if isInternal(s.name) {
			continue
		}
		// FileExports takes out the imports too, so it is given a copy.
		exported := *s.File
		ast.FileExports(&exported)
		for n := range ast.Preorder(&exported) {
			var name string
			var kind ast.Node
			switch n := n.(type) {
			case *ast.FuncDecl:
				if n.Body = nil; n.Recv == nil || isExported(n.Recv.List[0].Type) {
					name, kind = n.Name.Name, n.Type
				}
			case *ast.TypeSpec:
				name, kind = n.Name.Name, n.Type
			case *ast.ValueSpec:
				name, kind = n.Names[0].Name, n
			}
			if kind == nil {
				continue
			}
			s.uses(kind, func(imported, used string) {
				if isInternal(imported) {
					t.Errorf("%s exports %s, which has %s.%s", s.name, name, path.Base(imported), used)
				}
			})
		}
	}
}

func isExported(receiver ast.Expr) bool {
	for n := range ast.Preorder(receiver) {
		if name, ok := n.(*ast.Ident); ok {
			return name.IsExported()
		}
	}
	return false
}
