"""The fine method's network in general inference libraries, on one thread: pip install onnx onnxruntime ncnn

They get the network alone, in floats, with its input ready. edge's time also has sharp's doubling in it.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import edge
from edge.core.definitions.learned import FINE_REACH, GAIN_BITS, PHASES, layers_of
from edge.core.network import network_for
from edge.core.types import Image

Inference = Callable[[], Image]
"""Gives the corrections, by phase."""


def _kernels() -> list[Image]:
    """For clean pictures, where there are no biases."""
    return [
        np.ascontiguousarray((weights.T * gains / 2**GAIN_BITS).transpose(3, 0, 2, 1), np.float32)
        for weights, _, gains in layers_of(network_for(0, 255))
    ]


def _phases(doubled: Image) -> Image:
    return np.array([doubled[y::2, x::2] for y, x in np.ndindex(2, 2)], np.float32)


def _onnx_runtime(blocks: Image) -> Inference:
    import onnxruntime
    from onnx import TensorProto, helper, numpy_helper

    kernels = [numpy_helper.from_array(kernel, f"kernel{i}") for i, kernel in enumerate(_kernels())]
    nodes = []
    for i, kernel in enumerate(kernels[:-1]):
        nodes.append(helper.make_node("Conv", [f"in{i}", kernel.name], [f"sums{i}"], pads=[1] * 4))
        nodes.append(helper.make_node("Relu", [f"sums{i}"], [f"in{i + 1}"]))
    nodes.append(helper.make_node("Concat", [nodes[-1].output[0], "in0"], ["both"], axis=1))
    nodes.append(helper.make_node("Conv", ["both", kernels[-1].name], ["out"], pads=[1] * 4))
    ends = ([helper.make_tensor_value_info(name, TensorProto.FLOAT, (1, *blocks.shape))] for name in ("in0", "out"))
    graph = helper.make_graph(nodes, "fine", *ends, kernels)
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
    return lambda: session.run(None, {"in0": blocks[np.newaxis]})[0][0]


def _ncnn(blocks: Image) -> Inference:
    import ncnn

    kernels = _kernels()
    # The keys are outputs, side, padding, weights and ReLU.
    shapes = [f"0={len(kernel)} 1=3 4=1 6={kernel.size} 9={int(len(kernel) > PHASES)}" for kernel in kernels]
    lines = [
        "Input source 0 1 blocks",
        "Split split 1 2 blocks in0 again",
        *(f"Convolution layer{i} 1 1 in{i} in{i + 1} {shape}" for i, shape in enumerate(shapes[:-1])),
        f"Concat concat 2 1 in{len(kernels) - 1} again both",
        f"Convolution last 1 1 both out {shapes[-1]}",
    ]
    net = ncnn.Net()
    net.opt.num_threads, net.opt.use_vulkan_compute = 1, False
    net.opt.blob_allocator, net.opt.workspace_allocator = pools = ncnn.PoolAllocator(), ncnn.PoolAllocator()
    with tempfile.TemporaryDirectory() as folder:
        layout, weights = Path(folder, "fine.param"), Path(folder, "fine.bin")
        layout.write_text("\n".join(["7767517", f"{len(lines)} {len(lines) + 1}", *lines, ""]))
        weights.write_bytes(b"".join(bytes(4) + kernel.tobytes() for kernel in kernels))
        net.load_param(str(layout))
        net.load_model(str(weights))
    source = ncnn.Mat(blocks).clone()

    def infer(_kept_alive: object = pools) -> Image:
        with net.create_extractor() as extractor:
            extractor.input("blocks", source)
            return np.asarray(extractor.extract("out")[1])

    return infer


def inference_libraries(image: Image) -> dict[str, Inference]:
    """Each is first checked to make the picture that edge makes."""
    blocks, wanted = (_phases(edge.resize(image, 2, method=method)) for method in ("sharp", "fine"))
    try:
        rivals = {"ONNX Runtime": _onnx_runtime(blocks), "ncnn": _ncnn(blocks)}
    except ImportError as error:
        raise SystemExit(f"{error.name} is missing: pip install onnx onnxruntime ncnn") from None
    inside = np.s_[:, FINE_REACH:-FINE_REACH, FINE_REACH:-FINE_REACH]
    for name, infer in rivals.items():
        if np.abs((blocks + infer()).clip(0, 255) - wanted)[inside].mean() > 0.4:
            raise SystemExit(f"{name} does not give the picture that edge gives")
    return rivals
