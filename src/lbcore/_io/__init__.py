"""The model file, the one-row scorer and ONNX."""
