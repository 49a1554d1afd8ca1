package main

import (
	"fmt"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	identifier    = regexp.MustCompile(`[\w.]+`)
	compilersName = regexp.MustCompile(`#\w+ `) // of a result, in a function that ranges over an iterator
)

// declare returns Go source without bodies: a package's exported names, and the unexported types that they mention.
func declare(p *types.Package) string {
	imports := map[string]bool{}
	qualify := func(other *types.Package) string {
		if other == p {
			return ""
		}
		imports[fmt.Sprintf("import %s %q\n", other.Name(), other.Path())] = true
		return other.Name()
	}
	var body strings.Builder
	names := slices.DeleteFunc(p.Scope().Names(), func(name string) bool { return !token.IsExported(name) })
	for i := 0; i < len(names); i++ {
		text := declaration(p.Scope().Lookup(names[i]), qualify)
		body.WriteString(text)
		for _, word := range identifier.FindAllString(text, -1) {
			if _, isType := p.Scope().Lookup(word).(*types.TypeName); isType && !slices.Contains(names, word) {
				names = append(names, word)
			}
		}
	}
	return fmt.Sprintf("package %s\n\n%s\n%s\n", p.Name(), strings.Join(slices.Sorted(maps.Keys(imports)), ""), &body)
}

func declaration(object types.Object, qualify types.Qualifier) string {
	switch object := object.(type) {
	case *types.Const:
		kind, value := " "+types.TypeString(object.Type(), qualify), object.Val().ExactString()
		if basic, ok := object.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
			kind = ""
		}
		if object.Type().Underlying().(*types.Basic).Info()&types.IsFloat != 0 {
			value = "1.0 * " + value // which may be a fraction
		}
		return fmt.Sprintf("const %s%s = %s\n", object.Name(), kind, value)
	case *types.Func:
		return fmt.Sprintf("func %s%s {}\n", object.Name(), signature(object, qualify))
	case *types.TypeName:
		if named, ok := object.Type().(*types.Named); ok {
			return namedType(types.TypeString(named, qualify), named, qualify)
		}
		// Users know an internal type by its alias and its members, so it may move.
		if named, ok := types.Unalias(object.Type()).(*types.Named); ok && named.Obj().Pkg() != nil && isInternal(named.Obj().Pkg().Path()) {
			return namedType(object.Name(), named, qualify)
		}
		return fmt.Sprintf("type %s = %s\n", object.Name(), types.TypeString(types.Unalias(object.Type()), qualify))
	default:
		return fmt.Sprintf("var %s %s\n", object.Name(), types.TypeString(object.Type(), qualify))
	}
}

func signature(f *types.Func, qualify types.Qualifier) string {
	return compilersName.ReplaceAllString(strings.TrimPrefix(types.TypeString(f.Type(), qualify), "func"), "")
}

func namedType(name string, named *types.Named, qualify types.Qualifier) string {
	text := "type " + name + " "
	if s, ok := named.Underlying().(*types.Struct); ok {
		text += structType(s, qualify)
	} else {
		text += types.TypeString(named.Underlying(), qualify) + "\n"
	}
	for m := range named.Methods() {
		if m.Exported() {
			// A receiver names its type's parameters without their constraints.
			receiver := types.TypeString(m.Signature().Recv().Type(), func(*types.Package) string { return "" })
			receiver = strings.Replace(receiver, named.Obj().Name(), identifier.FindString(name), 1)
			text += fmt.Sprintf("func (%s) %s%s {}\n", receiver, m.Name(), signature(m, qualify))
		}
	}
	return text
}

// structType keeps what users can tell of unexported fields: what they promote, and whether they forbid ==.
func structType(s *types.Struct, qualify types.Qualifier) string {
	text := "struct {\n"
	for f := range s.Fields() {
		if f.Embedded() {
			text += "\t" + types.TypeString(f.Type(), qualify) + "\n"
		} else if f.Exported() {
			text += "\t" + f.Name() + " " + types.TypeString(f.Type(), qualify) + "\n"
		}
	}
	if !types.Comparable(s) {
		text += "\t_ func()\n"
	}
	return text + "}\n"
}
