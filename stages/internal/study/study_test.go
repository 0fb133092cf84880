package study

import (
	"os"

	"github.com/faintfit/faintfit/stages/internal/mock"
)

var sis = mock.SIS.Build()

func size(short, long int) int {
	if os.Getenv("FAINTFIT_LONG") != "" {
		return long
	}
	return short
}
