package debuginfo

import "debug/dwarf"

// Variable is a variable or parameter, with all the locations that it has in turn.
type Variable struct {
	Locations [][]byte
	Current   []byte // that at the address asked for, or nil
}

// VariablesAround returns the variables that are in scope where an inlined copy is called, in its host and in the copies between.
// It leaves out those that have one location throughout.
func (f *Function) VariablesAround(address uint64) (variables []Variable) {
	for scope := f.entry.parent; scope != nil; scope = scope.parent {
		for _, child := range scope.children {
			field := child.AttrField(dwarf.AttrLocation)
			isVariable := child.Tag == dwarf.TagVariable || child.Tag == dwarf.TagFormalParameter
			if isVariable && field != nil && field.Class == dwarf.ClassLocListPtr {
				variables = append(variables, variableAt(child, address))
			}
		}
		if scope.Tag == dwarf.TagSubprogram {
			break
		}
	}
	return variables
}

func variableAt(entry *die, address uint64) (v Variable) {
	for covered, expression := range entry.part.locationList(entry.number(dwarf.AttrLocation)) {
		v.Locations = append(v.Locations, expression)
		if covered.Contains(address) {
			v.Current = expression
		}
	}
	return v
}
