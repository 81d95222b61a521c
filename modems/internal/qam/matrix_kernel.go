package qam

// The kernels of least squares, in plain Go. Each has a twin in assembly. Sums for
// the normal equations need more precision than a float32 has.

// A tile is as much of a matrix product as the vector registers hold.
const tileRows, tileColumns = 4, 8

// subtractTilePortable takes from each dst[row·dstStride+column] of a tile the sum
// over n terms of a[term·stride+row]·b[term·stride+column].
func subtractTilePortable(dst []float64, dstStride int, a, b []float64, stride, n int) {
	for column := range tileColumns {
		var s0, s1, s2, s3 float64
		for term := range n {
			x, y := (*[tileRows]float64)(a[term*stride:]), b[term*stride+column]
			s0, s1, s2, s3 = s0+x[0]*y, s1+x[1]*y, s2+x[2]*y, s3+x[3]*y
		}
		for row, sum := range [...]float64{s0, s1, s2, s3} {
			dst[row*dstStride+column] -= sum
		}
	}
}

// addScaled64Portable adds k·x[i] to each dst[i].
func addScaled64Portable(dst, x []float64, k float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += k * v
	}
}

// widenPortable sets each dst[i] to x[i].
func widenPortable(dst []float64, x []float32) {
	for i, v := range x[:len(dst)] {
		dst[i] = float64(v)
	}
}
