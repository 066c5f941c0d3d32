"""A fit exported to ONNX, and run by onnxruntime."""

import numpy as np
import onnx
import onnxruntime

DTYPES = {"double": float, "int64": np.int64, "string": object, "bool": bool}


def run(fit, X, **extras):
    model = fit.to_onnx()
    onnx.checker.check_model(model, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(
        model.SerializeToString(), options, providers=["CPUExecutionProvider"]
    )
    values = ({"X": X} if isinstance(X, np.ndarray) else dict(X)) | extras
    feed = {
        each.name: np.array(values[each.name], DTYPES[each.type[7:-1]])
        for each in session.get_inputs()
    }
    return session.run(["prediction"], feed)[0]
