# Every setting of the workflow. Edit this file, or override keys with
# `--config key=value` or `--configfile mine.yaml`. Unknown keys are refused.

# demo (simulated); a public set: epfl-joints, epfl-laminates, phm2019 or nasa (4.6 GB); or the path
# of a manifest, of a ready feature table, or of NASA's archive or folder.
data: demo
# The folder in which each public set has a folder of its files. A file already there is checked and
# used. NASA's archive has its own key, below.
downloads: downloads
# A server that has a copy of that folder, to use in place of the public addresses.
mirror: null
# The column to predict. D is cycles over the coupon's life. NASA's files also have stiffness_loss.
target: D
# smoke, quick or full: one of the efforts at the end of this file.
effort: quick
# The run's folder. By default results/<name of the data>.
out: null
# Whether a run may replace the folder's results of other data or another target.
replace: false
# Seeds the splits, the searches and the models.
seed: 0

# The models to compare: these, or your plugins. monitor, which is what `lambent fit` does, and line
# run only under the protocols that hold out coupons.
models: [lightgbm, xgboost, nn_15, nn_n, wknn, maxent, maxent_adaptive, ridge, mean, monitor, line]
# paper: its 530 features. refined: first-arrival indices by path. Or your plugins.
# A ready table has only its own set, which goes by the table's name.
feature_sets: [paper, refined]
# Your own models and feature sets, as FILE.py:NAME, relative to this file, or module:NAME.
#   forest: mylab.py:forest      # a lambent.Model, or any scikit-learn regressor
#   wavelet: mylab.py:wavelet    # f(recording, baseline) -> {feature name: value}
plugins: {}
# The files or folders that a plugin opens, relative to this file, so that a change reruns it.
# For example: {forest: [weights.npy, tables]}
plugin_data: {}
# Restricts the data. Each key takes a list: channels (numbers, or paths such as 1-7), actuator,
# sensor, frequency_khz, conditions, and features (patterns; one that starts with ! leaves out).
# For example: {frequency_khz: [150], conditions: [traction free], features: ["pw_*"]}
select: {}
# Numbers of training coupons at which to score every model on the same test coupons: [2, 4, 8].
learning_curve: []
# The model that the others are tested against. By default maxent_adaptive, or else the first.
reference: null
# The scalers among which each search chooses.
scalers: [standard, yeo_johnson, quantile_uniform, quantile_normal]
# Each model's settings to vary, one at a time, against its usual fit. `scaler` is a setting too, and
# `all` stands for none and each of the scalers above. An empty list turns a setting off.
ablations:
  maxent: {threshold_entropy: [0.01, 0.1, 0.3], scaler: all}
# Shares of the rows under the random and checkpoint protocols; the rest trains.
split: {validation: 0.15, test: 0.15}
# The share of true values that an interval should hold.
coverage: 0.9
# A remaining life counts as right within the share alpha, and is judged at these shares of life.
prognostics: {alpha: 0.2, lambdas: [0.25, 0.5, 0.75]}

# With this, a folder of instruments' files needs no manifest. For example:
#   pattern: "{coupon}_{cycles}cyc_A{actuator}_{frequency_khz}kHz.csv"   # any columns of a manifest
#   signals: {CH1: excitation, CH2: 7, CH3: 9}   # each signal's sensor
#   log: machine.csv   # more columns, by coupon and cycles; beside this file, or in the folder
files: {}
# A recording that cannot be read: stop the run, or skip it and list it in the report.
unreadable: stop
# The encoding of text files that are not in UTF-8, UTF-16 or Windows-1252, such as cp1250.
encoding: null
# Recordings to exclude or relabel. `file` is a name or a pattern. For example:
#   - {file: "L2S11_1_1_*.mat", exclude: true, reason: other gains}
#   - {file: L1S18_10000_1_2.mat, cycles: 100000, condition: loaded}
corrections: []
# Cycles to failure by coupon, such as {L1S11: 250000}. Otherwise the manifest's `life`,
# or else the coupon's last recorded cycle.
lives: {}
# Columns to pass over: those of a feature table that are no features, and those of a manifest
# whose titles only look like one of Lambent's.
ignore: []

# What the refined features and `lambent watch` measure. null finds each from the baseline.
signals:
  # The band-pass filter's two edges, such as [150, 250].
  band_khz: null
  # Where the first arrival's window opens and closes on the baseline's time axis, such as [60, 90].
  # It may differ by path or by channel, as in {"1-3": [60, 90], "1-4, 150 kHz": [80, 110]}.
  window_us: null
# When `lambent watch` raises an alarm.
watch:
  # The chance that an undamaged recording raises one, for all its paths and kinds of change together.
  false_alarm_rate: 0.01
  # The loss of amplitude that raises one while too few undamaged recordings show the scatter.
  floor: 0.12
  # When to stop the test: the loss or the slowing of any path since the baselines, a column of the
  # data, or a runaway. For example: {loss: 0.6, slowing: 0.05, stiffness: 31, accelerating: true}
  limits: {}

# One ply of Torayca T700G, from the paper. Only its waves need the last two constants, which are
# usual values. If you change one of the first four, give both of those too.
ply: {e1_gpa: 137.5, e2_gpa: 8.4, g12_gpa: 6.2, nu12: 0.309, thickness_mm: 0.132, g23_gpa: 3.092, density_kg_m3: 1570}
# Your layups by their names, as ply angles in degrees from face to face, or in the usual notation.
# For example: {skin: "[0_2/±45]s", plate: [0]}
layups: {}
# These serve for coupons in NASA's layout, and for `lambent.dispersion`.
nasa_layups:
  "1": [0, 0, 90, 90, 90, 90, 90, 90, 90, 90, 0, 0]
  "2": [0, 90, 90, 45, -45, 90, 90, -45, 45, 90, 90, 0]
  "3": [90, 90, 45, -45, 90, 90, 45, -45, -45, 45, 90, 90, -45, 45, 90, 90]

# Where your transducers are, for the path map and the damage map. For example:
#   sensors_mm: {1: [20, 20], 2: [80, 20], 3: [20, 180], 4: [80, 180]}   # [x, y] of each
#   size_mm: [100, 200]    # width and length; without it, the map frames the transducers
#   notch_mm: [100, 100]   # where damage starts
#   approximate: true      # says so on the axis
#   fibre_angle_deg: 90    # from the x axis to the 0° plies, which by default run along y
geometry: {}
# Serves for coupons in NASA's layout when geometry has no sensors_mm.
nasa_geometry:
  # NASA did not publish the spacing. The distance between the rows is fitted to one recording.
  approximate: true
  size_mm: [152.4, 254]
  notch_mm: [152.4, 127]
  # Actuator a faces sensor 13 - a.
  sensors_mm:
    "1": [26.2, 37]
    "2": [46.2, 37]
    "3": [66.2, 37]
    "4": [86.2, 37]
    "5": [106.2, 37]
    "6": [126.2, 37]
    "7": [126.2, 217]
    "8": [106.2, 217]
    "9": [86.2, 217]
    "10": [66.2, 217]
    "11": [46.2, 217]
    "12": [26.2, 217]

figures:
  # The coupon and the channel whose signals are drawn; the first of each if the data lacks them.
  coupon: L1S11
  channel: 27
  # Pixels an inch of the PNG files.
  dpi: 110
  # Their printed width. A journal's page is about 180 mm wide, and one of its columns 88.
  width_mm: 180
  # The one protocol to draw, and the models to draw. By default, all.
  protocol: null
  models: []
  # The feature set of a figure that shows only one. By default the best model's.
  feature_set: null
  # What to call the models, such as {forest: Random forest}.
  names: {}

tracking:
  # An MLflow server that gets a copy of the runs, such as http://127.0.0.1:5000.
  uri: null
  # Whether each trial of a search gets a nested run. Its table of trials is logged either way.
  trial_runs: true

nasa:
  # Where the archive is, and its checksum as one public source gives it; null skips the check.
  url: https://phm-datasets.s3.amazonaws.com/NASA/2.+Composites.zip
  sha256: 5b0a4e71069f4133aeeb0b733ad66f3af9e17015a6f455daa74bc0939733e1e4
  # Where it is kept. A file already there is checked and used.
  archive: downloads/nasa-composites.zip

# The simulated campaign: its own seed, coupons, recordings a coupon and samples a trace.
# It may also have several stresses, a number of blocks at them for each coupon, and a count at which
# a test is stopped, such as stresses: [300, 330, 360], blocks: 2, stop_cycles: 2000000.
demo: {seed: 0, coupons: 12, recordings: 42, samples: 400}

# In each effort:
#   protocols            random, checkpoint, coupon, or a column whose values are held out in turn
#   seeds                repeats of everything, with seeds from `seed` upwards
#   coupon_folds         folds of held-out coupons; every coupon is held out once
#   leave_one_out_up_to  this many coupons or fewer get a fold each
#   jobs                 at most this many jobs share one search's folds. With 1, a model's job
#                        takes all protocols and built-in sets, which is quicker for short searches
#   demo                 overrides of `demo` above
#   search               for each model: BOHB's brackets (of 40, 13, 8 and 4 trials, in turn),
#                        its rungs (budgets, each three times the last), its largest budget
#                        (rounds, epochs or share of rows), ranges that narrow the paper's,
#                        and fixed settings, which are then not searched.
#                        The trees' share of columns `auto` is 0.3, or 1 in a set of under 30.
efforts:
  # For tests: the scores mean little.
  smoke:
    protocols: [random, coupon]
    seeds: 1
    coupon_folds: 2
    leave_one_out_up_to: 0
    jobs: 1
    demo: {coupons: 6, recordings: 12}
    search:
      lightgbm: {brackets: 1, rungs: 2, budget: 30, fixed: {learning_rate: 0.2, max_bin: 32, feature_fraction: auto}}
      xgboost: {brackets: 1, rungs: 2, budget: 30, ranges: {max_depth: [3, 4], gamma: [0, 0.1]}, fixed: {learning_rate: 0.2, max_bin: 32, colsample_bytree: auto}}
      nn_15: {brackets: 1, rungs: 2, budget: 30, ranges: {layers: [3, 3], neurons: [50, 64]}}
      nn_n: {brackets: 1, rungs: 2, budget: 30, ranges: {layers: [3, 3], neurons: [50, 64]}}
      wknn: {brackets: 1, rungs: 2, budget: 1}
  # Narrowed spaces and small budgets, to end within minutes. Tuned models do better at `full`.
  quick:
    protocols: [random, coupon]
    seeds: 1
    coupon_folds: 4
    leave_one_out_up_to: 6
    jobs: 1
    demo: {}
    search:
      lightgbm: {brackets: 2, rungs: 4, budget: 270, fixed: {max_bin: 64, feature_fraction: auto}}
      xgboost: {brackets: 2, rungs: 4, budget: 270, ranges: {max_depth: [3, 6]}, fixed: {max_bin: 64, colsample_bytree: auto}}
      nn_15: {brackets: 1, rungs: 4, budget: 270, ranges: {layers: [3, 4], neurons: [50, 100]}}
      nn_n: {brackets: 1, rungs: 4, budget: 270, ranges: {layers: [3, 4], neurons: [50, 100]}}
      wknn: {brackets: 4, rungs: 4, budget: 1}
  # The paper's ranges, clipped only to the size of the data.
  full:
    protocols: [random, checkpoint, coupon, layup]
    seeds: 3
    coupon_folds: 12
    leave_one_out_up_to: 0
    jobs: 12
    demo: {}
    search:
      lightgbm: {brackets: 4, rungs: 4, budget: 1080}
      xgboost: {brackets: 4, rungs: 4, budget: 1080}
      nn_15: {brackets: 4, rungs: 4, budget: 540}
      nn_n: {brackets: 4, rungs: 4, budget: 540}
      wknn: {brackets: 8, rungs: 4, budget: 1}
