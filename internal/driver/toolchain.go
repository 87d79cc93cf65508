package driver

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

//go:embed toolchain.cmake
var toolchainTemplate string

// Toolchain returns a CMake toolchain file with the current build options. It loads chain first, if there is one.
func Toolchain(chain string) (string, error) {
	self, err := os.Executable()
	if err == nil {
		err = CheckOptions()
	}
	if err == nil && chain != "" {
		if chain, err = filepath.Abs(chain); err == nil && !isRegular(chain) {
			err = fmt.Errorf("--chain: %s is not a file", chain)
		}
	}
	if err != nil {
		return "", err
	}
	command := []string{self}
	for _, option := range Options() {
		for _, value := range option.values() {
			if option.isPath {
				value, _ = filepath.Abs(value) // fails only where the build could not run either
			}
			command = append(command, "--"+option.Flag+"="+value)
		}
	}
	fill := strings.NewReplacer("@COMMAND@", cmakeString(shellWords(command)), "@CHAIN@", cmakeString(chain))
	return fill.Replace(toolchainTemplate), nil
}

func cmakeString(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, `$`, `\$`).Replace(text) + `"`
}
