//go:build !amd64

package qam

func subtractTile(dst []float64, dstStride int, a, b []float64, stride, n int) {
	subtractTilePortable(dst, dstStride, a, b, stride, n)
}

func addScaled64(dst, x []float64, k float64) { addScaled64Portable(dst, x, k) }

func widen(dst []float64, x []float32) { widenPortable(dst, x) }
