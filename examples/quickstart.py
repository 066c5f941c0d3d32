"""Tell a penguin's sex from its measurements. The data are credited in README.md beside this."""

from pathlib import Path

import numpy as np

import lbcore

penguins = np.genfromtxt(
    Path(__file__).with_name("penguins.csv"), delimiter=",", names=True, dtype=None, encoding="utf8"
)

fit = lbcore.fit_logistic(
    "sex ~ bill_length_mm + bill_depth_mm + flipper_length_mm + body_mass_g", data=penguins
)

print(fit.summary())
print(f"Classified correctly: {np.mean(fit.predict_class(penguins) == penguins['sex']):.1%}")
bird = {"bill_length_mm": 45, "bill_depth_mm": 18, "flipper_length_mm": 195, "body_mass_g": 4000}
print(f"P(male) for a new bird: {fit.scorer()(bird):.2f}")
