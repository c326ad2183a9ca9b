"""The figures that the paper reports for NASA's archive. They are not Lambent's results."""

import pandas as pd

PUBLISHED = pd.DataFrame(
    [
        ("lightgbm", 0.9639, 6.580e-3, 1.3e4, 2.5e0, 9.0e-3),
        ("xgboost", 0.9552, 8.127e-3, 3.9e4, 1.3e2, 1.5e-2),
        ("nn_15", 0.9651, 6.337e-3, 2.8e4, 1.6e2, 1.7e-1),
        ("nn_n", 0.9869, 2.4206e-3, 4.6e4, 7.8e1, 2.6e-1),
        ("wknn", 0.9480, 9.949e-3, 1.0e4, 5.0e-3, 1.1e-2),
        ("maxent", 0.9651, 6.371e-3, 0.0, 2.0e-3, 1.1e2),
    ],
    columns=["model", "r2", "mse", "tune_s", "fit_s", "predict_s"],
).set_index("model")
