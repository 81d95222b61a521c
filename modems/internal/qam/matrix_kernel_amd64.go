package qam

// subtractTile leaves to the portable twin whatever is out of range, so that it panics.
func subtractTile(dst []float64, dstStride int, a, b []float64, stride, n int) {
	last := (n - 1) * stride
	fits := min(dstStride, stride, n) > 0 && (tileRows-1)*dstStride+tileColumns <= len(dst) &&
		last+tileRows <= len(a) && last+tileColumns <= len(b)
	if vectorised && fits {
		subtractTileAVX2(&dst[0], dstStride, &a[0], &b[0], stride, n)
	} else {
		subtractTilePortable(dst, dstStride, a, b, stride, n)
	}
}

func addScaled64(dst, x []float64, k float64) {
	if vectorised {
		addScaled64AVX2(dst, x[:len(dst)], k)
	} else {
		addScaled64Portable(dst, x, k)
	}
}

func widen(dst []float64, x []float32) {
	if vectorised {
		widenAVX2(dst, x[:len(dst)])
	} else {
		widenPortable(dst, x)
	}
}

//go:noescape
func subtractTileAVX2(dst *float64, dstStride int, a, b *float64, stride, n int)

//go:noescape
func addScaled64AVX2(dst, x []float64, k float64)

//go:noescape
func widenAVX2(dst []float64, x []float32)
