"""Seeded genotypes, and the files in which plink2 reads them."""

import subprocess

import numpy as np

MISSING = -127
LEAST_FREQUENCY, GREATEST_FREQUENCY = 0.001, 0.5


def doses(rng, n_rows, n_variants, missing_share=0.0):
    """Counts of an allele whose frequency is log-uniform. As in a PLINK file, and as its readers
    give them, each variant's are contiguous."""
    matrix = np.empty((n_rows, n_variants), np.int8, order="F")
    logs = rng.uniform(np.log(LEAST_FREQUENCY), np.log(GREATEST_FREQUENCY), n_variants)
    for column, frequency in zip(matrix.T, np.exp(logs), strict=True):
        chance = rng.random(n_rows, np.float32)
        column[:] = chance < frequency**2
        column += chance < 1 - (1 - frequency) ** 2
    for column in matrix.T:
        column[rng.integers(0, n_rows, rng.binomial(n_rows, missing_share))] = MISSING
    return matrix


def write_plink2_files(folder, X, y, matrix):
    """Write study.pgen and its companions, by way of PLINK 1's format, and covariates.txt."""
    n_rows, n_variants = matrix.shape
    codes = np.ones(256, np.uint8)  # two bits for each dose, where 1 is a missing one
    codes[:3] = 3, 2, 0
    with open(folder / "study.bed", "wb") as file:
        file.write(bytes([0x6C, 0x1B, 0x01]))
        for column in matrix.T:
            bits = np.pad(codes[column.view(np.uint8)], (0, -n_rows % 4))
            file.write((bits[::4] | bits[1::4] << 2 | bits[2::4] << 4 | bits[3::4] << 6).tobytes())
    files = {
        "study.bim": (f"1 v{j} 0 {j + 1} A C" for j in range(n_variants)),
        "study.fam": (f"0 s{i} 0 0 0 {int(event) + 1}" for i, event in enumerate(y)),
        "covariates.txt": (f"0 s{i} " + " ".join(map(str, r)) for i, r in enumerate(X.tolist())),
    }
    for name, lines in files.items():
        (folder / name).write_text("".join(f"{line}\n" for line in lines))
    command = "plink2 --bfile study --make-pgen --memory 2000 --silent --out study"
    subprocess.run(command.split(), cwd=folder, check=True)
