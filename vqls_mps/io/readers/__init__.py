"""Readers of users' files. A file's content decides its format, whatever its name.

- Matrix Market: Coordinate or array; real, integer, complex or pattern; general, symmetric,
  skew-symmetric or Hermitian. Repeated entries add up.
- Harwell-Boeing, Rutherford-Boeing: Assembled, of the same types, with any right-hand sides.
- `.mat`: Versions 4 to 7.3, and Octave's text; dense or sparse; fields of structs, such as
  SuiteSparse's `Problem.A`.
- `.npy`, `.npz`: Arrays, or a matrix from `scipy.sparse.save_npz`. Other entries are left unread.
- `.xlsx`: Each sheet is read like a CSV file. A formula counts by its stored value.
- CSV and text: A table, or for A a Pauli sum.
- `.qasm`, `.quil`: A circuit, told by its suffix: b, the ansatz, or a term.

Of several variables, arrays or sheets, A is the one named `A` or `matrix`, or else the only square
one. b is named `b` or `rhs`.

### Tables

- Encoding: UTF-8, UTF-16, UTF-32 or a legacy code page, with any line ends.
- Delimiter: Comma, semicolon, tab, bar or spaces.
- Printed arrays: As Python, NumPy, SciPy, SymPy and MATLAB show them, with MATLAB's common factor
  and blocks of columns.
- Numbers: Decimal point or comma, grouped thousands, `1.5D+02`, `1+2j`, `1+2i`, `-1/3`.
- Skipped: Titles and column names, row labels, the index of pandas or R, empty rows, comments after
  `#` or `%`.
- Triplets: Row, column and value, or its two parts. Indices start at 0 if one is 0, and otherwise
  at 1. Repeated entries add up.
- b: A row, a column, two columns headed `re` and `im`, or a last column of A's table headed `b`.

A matrix's columns count in the order of the file, whatever their names. An empty cell, NaN, a
spreadsheet error or a ragged row is refused with its line.

### Pauli sums

- pyQuil: `(0.5+0j)*Z2 + 2.0*X1*Z2`, or `2.0*X1Z2`.
- OpenFermion: `(-0.125+0j) [X0 X1 Y2 Y3] +` on each line, with `[]` for the identity.
- PennyLane: `0.5 * (X(0) @ X(1)) + 0.2 * Z(1)`, on one line or several; also H, S, T, CNOT, CY, CZ
  and SWAP.
- Qiskit: `SparsePauliOp(['II', 'IZ'], coeffs=[2.+0.j, 0.5+0.j])`, or `SparsePauliOp.from_list(…)`.
- Table: `IIXX -0.0287 0.0` on each line: a word, the real part and an optional imaginary part. The
  coefficient may come first.
- Formula: `1.5*II - 0.125*(XX + YY)`.

With numbered qubits the highest one sets the size, and `-n` adds idle ones.

A term may be a number times a circuit's file, in the sum's folder or below it, as in `1.0 * I + 0.3
* u.qasm`. A study hashes and keeps the sum packed with its files, so an edit to one of them makes
new runs.
"""
