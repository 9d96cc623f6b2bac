"""Runs as columns, the files that hold them, and `Results`.

A sweep keeps its results in one HDF5 file of plain columns. This is version 3 of its layout.
Version 2 lacks `total_shots`, `classical_start` and `bound_source`, and version 1 also the columns
from `kappa_low` to `reference_message`. Both are read, merged and resumed, with NaN for the numbers
that they lack, and become version 3 when runs are added.

The file is brought up to date when a sweep starts and when it ends. In between, the newest runs are
in parts; `vqls merge results.h5 -o snapshot.h5` gives h5py a snapshot.

The root has the attributes `format` (`"vqls-results"`), `version` (3) and `token`, a random string
that changes with each write. Every dataset is one-dimensional. Numbers are 64-bit, and text is
fixed-length UTF-8: read it with `dataset.asstr()[()]`. Large datasets use gzip.

- `/runs`: A row for each run. How it ended.
- `/settings`: A row for each run, in the same order. Its options.
- `/crossings`: A row for each run and ε. What it took to reach that ε.
- `/parameters`: `angle`: the final angles of all runs, end to end.
- `/history`: The cost histories of all runs, end to end.
- `/points`: A row for each combination of the axes. What the study asks for.
- `/studies`: A row for each study. Its text. A merged file can have several.
- `/versions`: A row for each set of library versions. A JSON object from package to version.
- `/parts`: The names of the parts whose runs are in the file.

### Runs

- `point`, `run`: The id of its point and its number there, from 0. Together they identify the run.
- `seed`: The seed that `vqls solve --seed` takes to repeat it.
- `current`: False for a run that only an earlier version of the study asked for.
- `status`: `certified` (the smallest ε is proved), `reached` (the stop rule granted it, without a
  proof), `stalled`, `budget`, `untrained` (it was only measured at its start), or `failed` (it
  raised).
- `message`: The reason in words, or the exception.
- `engine_used`: What `engine = "auto"` chose.
- `evaluations`: What a quantum computer would pay.
- `calls`: Calls of the simulator, where a gradient counts 1.
- `iterations`, `seconds`: Steps of the optimiser, and the time of training.
- `total_shots`: All the shots drawn, those of bounds included; 0 on an exact engine. Floats, since
  they may pass 64 bits.
- `classical_start`: Whether the state stems from a classical solution. If so, its counts are no
  time-to-solution.
- `best_cost`: The cost at the final angles.
- `epsilon_bound`: The bound on the trace distance at those angles.
- `bound_source`: What that bound rests on, as in the solution.
- `rule_epsilon`: The smallest ε that the run's stop rule granted.
- `kappa_low`, `kappa_high`: The problem's `kappa_range`, which is proved to hold its condition
  number.
- `gradient_norm`, `gradient_square`: Of an untrained run: the length of the gradient, and the mean
  of its squared entries.
- `true_error`, `b_error`: The trace distances of the final state and of |b⟩ from a classical
  reference.
- `reference_margin`: Both are known within this.
- `reference_message`: Why they are missing, if they were asked for.
- `versions`: Its row of `/versions`.
- `crossings_start`, `crossings_count`: Its rows of `/crossings`.
- `parameters_start`, `parameters_count`: Its rows of `/parameters`.
- `history_start`, `history_count`: Its rows of `/history`.

What was not measured is NaN. A failed run has zero counts, NaN for its cost and bounds, and neither
angles nor history. An untrained run has the angles and the cost of its start and its `seconds`, but
no other count, no bound, no crossing and no history.

### Settings

There is a column for each option that some run has, defaults included, under its name in the study.
The budgets `max_iterations`, `max_evaluations`, `max_seconds` and `max_shots` are among them. The
study's `seed` is named `study_seed`. Where an option does not apply to a run, the column holds an
empty string, −1 or NaN. A truth value is 0 or 1, and whole numbers among which one is negative are
stored as floats. A run that uses a plugin has its options, and `problem_version`, `ansatz_version`
or `optimizer_version`. `train` and `reference` are set only where they depart from their defaults.
A later release may add columns here within a version.

### Crossings

- `row`: The run's row of `/runs`.
- `epsilon`: The threshold.
- `reached`: Whether the stop rule ever granted it.
- `evaluations`, `calls`, `iterations`, `seconds`, `total_shots`: Spent at the first crossing; if
  not reached, by the whole run.

A row that was not reached is no time-to-solution. Its counts are a lower limit on one.

### History

The columns are `evaluations`, `calls`, `seconds`, `total_shots`, `cost` and `bound` (the ε that the
stop rule granted there). Of the steps that lowered the cost, a run keeps at most 64: the first, the
last, and others spread for both linear and logarithmic axes. Crossings are recorded before
thinning.

### Points

- `id`: The hash of the settings, the thresholds and the content of input files.
- `definition`: Those as JSON, with `family`: the hash without thresholds, budgets, `reference` and
  those versions, from which seeds follow.
- `runs`: How many runs the study asks for; 0 if it no longer has the point.

### The folder of parts

`results.h5.parts/` lies beside `results.h5`.

- `*.part`: One finished run or a small batch, never changed once written.
- `*.damaged`: A part whose checksum failed. Its runs are computed again.
- `checkpoints/`: The state of each long run under way.
- `inputs/`: A copy of each file that the study names, under the hash of its content. A `.code` file
  takes a plugin to the workers of the sweep that wrote it; nothing else runs it.
- `slurm/`: For each job array: its script, its tasks, its logs, and `runs.json`, which has the runs
  of each task as `jobs` and, from `version` 2, the `clusters` that it went to.

A part has a line `vqls-part 3 SHA256`, whose checksum covers the rest; a line of JSON with the
columns above; and then the angles and histories as little-endian doubles.

A sweep rebuilds a lost results file from its parts. Once `vqls sweep` has reported every run as
finished, the results file stands alone and the folder can be deleted.
"""
