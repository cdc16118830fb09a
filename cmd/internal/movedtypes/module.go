package main

import (
	"cmp"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

// module holds the types of one version of a module.
type module struct {
	// packages is keyed by folder.
	packages map[string]*types.Package
	// aliases maps the qualified name of each alias to the type that it stands for.
	aliases map[string]string
}

// loadModule compiles the module in a folder, and reads its types from the compiler's export data.
func loadModule(folder string) (*module, error) {
	list := exec.Command("go", "list", "-export", "-f", "{{.Module.Path}}\t{{.ImportPath}}\t{{.Export}}", "./...")
	list.Dir, list.Stderr = folder, os.Stderr
	listing, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("listing the packages in %s: %w", folder, err)
	}

	exportFiles := map[string]string{}
	open := func(path string) (io.ReadCloser, error) { return os.Open(exportFiles[path]) }
	reader := importer.ForCompiler(token.NewFileSet(), "gc", open)

	m := &module{packages: map[string]*types.Package{}, aliases: map[string]string{}}
	for line := range strings.Lines(string(listing)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		modulePath, path, exportFile := fields[0], fields[1], fields[2]
		if exportFile == "" {
			continue // The package has only tests.
		}
		exportFiles[path] = exportFile
		loaded, err := reader.Import(path)
		if err != nil {
			return nil, err
		}
		m.packages[strings.TrimPrefix(path, modulePath+"/")] = loaded
		m.addAliases(loaded)
	}
	return m, nil
}

func (m *module) addAliases(from *types.Package) {
	for _, name := range from.Scope().Names() {
		if typeName, isType := from.Scope().Lookup(name).(*types.TypeName); isType && typeName.IsAlias() {
			m.aliases[from.Path()+"."+name] = typeText(types.Unalias(typeName.Type()))
		}
	}
}

var qualifiedName = regexp.MustCompile(`\w[\w./-]*\.\w+`)

// resolveAliases replaces each of the module's aliases in a feature by the type that it stands for.
func (m *module) resolveAliases(feature string) string {
	resolve := func(name string) string { return cmp.Or(m.aliases[name], name) }
	return qualifiedName.ReplaceAllStringFunc(feature, resolve)
}

// features lists what a program can rely on about a top-level name, or about one field or method of it if member is not
// empty. Each feature is a line of text, so that two versions can be compared.
func (m *module) features(folder, name, member string) []string {
	if m.packages[folder] == nil {
		return nil
	}
	switch object := m.packages[folder].Scope().Lookup(name).(type) {
	case *types.Const:
		return []string{"const " + typeText(object.Type()) + " = " + object.Val().ExactString()}
	case *types.Var:
		return []string{"var " + typeText(object.Type())}
	case *types.Func:
		return []string{typeText(object.Type())}
	case *types.TypeName:
		if member != "" {
			return memberFeatures(object.Type(), member)
		}
		return typeFeatures(object.Type())
	}
	return nil
}

func typeFeatures(t types.Type) []string {
	// The fields of a struct are listed one by one, so that it may gain more. Any other type must stay as it is.
	features := []string{"struct"}
	if _, isStruct := t.Underlying().(*types.Struct); !isStruct {
		features = []string{typeText(t.Underlying())}
	}
	if types.Comparable(t) {
		features = append(features, "comparable")
	}

	names := fieldNames(t, map[*types.Struct]bool{})
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		names = append(names, method.Obj().Name())
	}
	for _, name := range names {
		if token.IsExported(name) {
			features = append(features, memberFeatures(t, name)...)
		}
	}
	return features
}

// fieldNames lists the fields of a struct, and those of the structs that it embeds.
func fieldNames(t types.Type, visited map[*types.Struct]bool) (names []string) {
	if pointer, isPointer := t.Underlying().(*types.Pointer); isPointer {
		t = pointer.Elem()
	}
	record, isStruct := t.Underlying().(*types.Struct)
	if !isStruct || visited[record] {
		return nil
	}
	visited[record] = true

	for field := range record.Fields() {
		names = append(names, field.Name())
		if field.Embedded() {
			names = append(names, fieldNames(field.Type(), visited)...)
		}
	}
	return names
}

func memberFeatures(t types.Type, name string) []string {
	const addressable = true
	switch member, path, _ := types.LookupFieldOrMethod(t, addressable, nil, name); member.(type) {
	case *types.Var:
		features := []string{"field " + name + " " + typeText(member.Type())}
		if len(path) == 1 {
			features = append(features, "field "+name+" in a composite literal")
		}
		return features
	case *types.Func:
		features := []string{"method " + name + " " + typeText(member.Type())}
		if types.NewMethodSet(t).Lookup(nil, name) != nil {
			features = append(features, "method "+name+" on a value")
		}
		return features
	}
	return nil
}

// typeText prints a type with full package paths. It leaves out the names of a function's parameters and results.
func typeText(t types.Type) string {
	signature, isFunction := t.(*types.Signature)
	if !isFunction || signature.TypeParams().Len() > 0 {
		return types.TypeString(t, nil)
	}
	parameters := tupleText(signature.Params())
	if signature.Variadic() {
		parameters += "..."
	}
	return "func(" + parameters + ") (" + tupleText(signature.Results()) + ")"
}

func tupleText(tuple *types.Tuple) string {
	var texts []string
	for variable := range tuple.Variables() {
		texts = append(texts, typeText(variable.Type()))
	}
	return strings.Join(texts, ", ")
}
