// The little linear algebra that stability needs. A matrix is a list of rows.

/** x with A x = b, and the logarithm of |det A|, by Gauss's elimination. */
function solve(A, b) {
  const [n, rows] = [b.length, A.map((row, i) => Float64Array.of(...row, b[i]))];
  let logDet = 0;
  for (let i = 0; i < n; i++) {
    let best = i;
    for (let r = i; r < n; r++) if (Math.abs(rows[r][i]) > Math.abs(rows[best][i])) best = r;
    [rows[i], rows[best]] = [rows[best], rows[i]];
    logDet += Math.log(Math.abs(rows[i][i]));
    for (let r = 0; r < n; r++) {
      const factor = r === i ? 0 : rows[r][i] / rows[i][i];
      for (let j = i; factor && j <= n; j++) rows[r][j] -= factor * rows[i][j];
    }
  }
  return { x: rows.map((row, i) => row[n] / row[i]), logDet };
}

/**
 * The largest real part of J's eigenvalues, to about 1e-9: the rate at which exp(J t) grows.
 * Squaring doubles t, so that some fifty products lead from an instant to t = 1e10.
 */
function growthRate(J) {
  const n = J.length;
  // Matrices are flat here, and two of them take turns, since making one costs as much as a product.
  const square = (A, product) => {
    product.fill(0);
    for (let i = 0; i < n * n; i += n) {
      for (let m = 0; m < n; m++) for (let j = 0, a = A[i + m]; a && j < n; j++) product[i + j] += a * A[m * n + j];
    }
    return product;
  };
  const flat = Float64Array.from(J.flatMap(row => [...row]));
  let [t, rate, spare] = [2 ** -12, 0, new Float64Array(n * n)];
  let M = square(flat, spare).map((value, i) => (i % (n + 1) === 0) + t * flat[i] + (t * t * value) / 2);
  while (t < 1e10) {
    [M, spare, t] = [square(M, spare), M, 2 * t];
    let size = 0;
    for (let i = 0; i < n * n; i++) size = Math.max(size, Math.abs(M[i]));
    for (let i = 0; i < n * n; i++) M[i] = Math.abs(M[i]) > 1e-100 * size ? M[i] / size : 0;
    rate += Math.log(size) / t;
  }
  return rate;
}
