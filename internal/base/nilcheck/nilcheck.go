// Package nilcheck finds the arguments that a user has left nil.
package nilcheck

import "reflect"

// IsNil reports whether v is nil, or is a nil pointer inside an interface.
func IsNil(v any) bool {
	value := reflect.ValueOf(v)
	return !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil()
}
