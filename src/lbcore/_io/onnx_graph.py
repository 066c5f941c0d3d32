"""A small builder of ONNX graphs."""

from typing import Any

import numpy as np

from lbcore._extras import import_extra

_OPSETS = {"": 19, "ai.onnx.ml": 4}
_IR_VERSION = 9


class Graph:
    """Values are known by name. An operand that is not a name is a constant."""

    def __init__(self) -> None:
        self._onnx = import_extra("onnx", "to_onnx()", "onnx")
        self._taken = {""}
        self._nodes: list[Any] = []
        self._inputs: list[Any] = []
        self._outputs: list[Any] = []
        self._constants: list[Any] = []
        self.columns: dict[str, tuple[str, Any]] = {}  # each one's input and type, by its name

    def reserve(self, name: str) -> str:
        """Return a name that no other value has, by adding underscores if need be."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def add_input(self, name: str, dtype: Any, row_shape: tuple[int, ...] = ()) -> str:
        """Declare an input that has any number of rows."""
        name = self.reserve(name)
        self._inputs.append(self._describe(name, dtype, row_shape))
        return name

    def add_column(self, name: str, dtype: Any) -> str:
        """Declare one of the table's columns, or return it in this type if it is declared."""
        if name not in self.columns:
            self.columns[name] = self.add_input(name, dtype), dtype
        value, declared = self.columns[name]
        return value if declared is dtype else self.cast(value, dtype)

    def add_output(self, name: str, value: str, row_shape: tuple[int, ...]) -> None:
        """Declare an output under a reserved name."""
        self._nodes.append(self._onnx.helper.make_node("Identity", [value], [name]))
        self._outputs.append(self._describe(name, np.float64, row_shape))

    def apply(self, operator: str, *operands: Any, **attributes: Any) -> str:
        """Add a node, and return the name of its result."""
        names = [item if isinstance(item, str) else self._constant(item) for item in operands]
        result = self.reserve(f"{operator}.{len(self._nodes)}")
        for key, value in attributes.items():
            if isinstance(value, np.ndarray):
                attributes[key] = self._onnx.numpy_helper.from_array(value)
        self._nodes.append(self._onnx.helper.make_node(operator, names, [result], **attributes))
        return result

    def cast(self, value: str, dtype: Any) -> str:
        """Convert a value to another type."""
        return self.apply("Cast", value, to=self._element_type(dtype))

    def model(self, title: str) -> Any:
        """Return the finished `onnx.ModelProto`."""
        helper = self._onnx.helper
        return helper.make_model(
            helper.make_graph(self._nodes, title, self._inputs, self._outputs, self._constants),
            producer_name="lbcore",
            ir_version=_IR_VERSION,
            opset_imports=[helper.make_opsetid(*opset) for opset in _OPSETS.items()],
        )

    def _constant(self, value: Any) -> str:
        name = self.reserve(f"constant.{len(self._constants)}")
        self._constants.append(self._onnx.numpy_helper.from_array(np.asarray(value), name))
        return name

    def _element_type(self, dtype: Any) -> Any:
        return self._onnx.helper.np_dtype_to_tensor_dtype(np.dtype(dtype))

    def _describe(self, name: str, dtype: Any, row_shape: tuple[int, ...]) -> Any:
        shape = ("rows", *row_shape)
        return self._onnx.helper.make_tensor_value_info(name, self._element_type(dtype), shape)
