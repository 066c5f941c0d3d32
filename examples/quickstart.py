"""Tell a penguin's sex from its measurements. The data are credited in README.md beside this."""

from pathlib import Path

import numpy as np

import lbcore

penguins = np.genfromtxt(
    Path(__file__).with_name("penguins.csv"), delimiter=",", names=True, dtype=None, encoding="utf8"
)
measurements = ["bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"]
X = np.column_stack([penguins[name] for name in measurements])

fit = lbcore.fit_logistic(X, penguins["sex"])

print("Columns:", ", ".join(f"x{j} = {name}" for j, name in enumerate(measurements)))
print(fit.summary())
print(f"Classified correctly: {np.mean(fit.predict_class(X) == penguins['sex']):.1%}")
print(f"P(male) for a new bird: {fit.predict([[45.0, 18.0, 195.0, 4000.0]])[0]:.2f}")
