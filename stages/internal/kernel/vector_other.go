//go:build !amd64 || purego

package kernel

const vector = false

var (
	expVector            = expPortable
	logVector            = logPortable
	dotVector            = dotPortable[float64]
	dot32Vector          = dotPortable[float32]
	addScaledVector      = addScaledPortable[float64]
	addScaled32Vector    = addScaledPortable[float32]
	mulVector            = mulPortable
	mulQuarticVector     = mulQuarticPortable
	foldVector           = foldPortable
	shiftedProductVector = shiftedProductPortable
)
