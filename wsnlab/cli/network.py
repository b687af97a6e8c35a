"""`wsncore network`: Section II on a file of positions or of links."""

import argparse
import os
import re
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import wsncore as wsn
from wsncore.memory import require_memory
from wsncore.network import graphs
from wsncore.network.model import RULES, ample_radius
from wsncore.validation import Array, as_noise, as_positive
from wsnlab.atomic import atomic_path
from wsnlab.cli import common
from wsnlab.cli.common import counted
from wsnlab.files import labelled_links, labelled_positions

ABOUT = "design gains for a network without a fusion centre, and run its consensus"
EXAMPLES = """examples:
  wsncore network nodes.csv --radius 8 --sensor-noise 0.05 --receiver-noise 0.1 --picture net.png
  wsncore network nodes.csv --reference-loss 40dB --sensor-noise 0.05 --receiver-noise -90dBm \\
      --total-power 0dBm
  wsncore network trace.csv --links --drop-one-way --largest-piece --sensor-noise 0.05 \\
      --receiver-noise -90dBm --out gains.mat
"""
_PICTURES = (".png", ".pdf", ".svg")
_THETA = 10  # as in the paper's Fig. 3
_BYTES_PER_EDGE = 300  # the peak of a whole run
_MOST_LABELLED = 60  # with more nodes, a picture has no room for their labels
_MOST_FOR_SPRING_LAYOUT = 1000  # with more nodes, the faster spectral layout is used


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `wsncore network`."""
    add = parser.add_argument
    add("file", metavar="FILE", help="the nodes' positions, or with --links their links")
    common.add_noise_flags(parser)
    add("--links", action="store_true", help="a matrix, an edge list, a trace, GraphML or GML")
    add("--variable", metavar="PATH", help="an array, a sheet, or the column that holds the links")
    common.add_reader_flags(parser, example="id=1,3,4 or, with --links, src=1,dst=2,rssi")
    add("--radius", type=float, metavar="R", help="radio range (default: the least that connects)")
    add(
        "--path-loss",
        type=float,
        metavar="A",
        help="a link's amplitude falls as 1 / distance^A, so A is half the usual exponent "
        "(default 1, free space)",
    )
    add(
        "--reference-loss",
        metavar="L",
        help="the loss at one metre, such as 40dB for free space at 2.4 GHz (default 0dB)",
    )
    common.add_budget_flags(parser)
    add("--drop-one-way", action="store_true", help="leave out links that have no return link")
    add("--largest-piece", action="store_true", help="keep the largest connected part")
    add("--rule", choices=RULES, default=RULES[0], help="for carriers (default: the paper's)")
    add("--seed", type=int, default=0, help="for the links' phases and the noise (default 0)")
    common.add_output_flags(parser)
    add("--picture", metavar="FILE", help=f"draw the graph, as {', '.join(_PICTURES)}")


def run(options: argparse.Namespace) -> int:
    """Design the gains, simulate one consensus, report both, and return the exit status."""
    if not options.picture and Path(options.out or "").suffix.lower() in _PICTURES:
        options.picture, options.out = options.out, None
    common.check_out(options)
    _check_picture(options)
    network, budget, positions, details, lines = _network(options)

    carriers = network.carriers(options.rule)
    problem = network.problem(carriers)
    result = wsn.design(problem, budget)
    no_feedback = wsn.design(problem, budget, "no-feedback").variance
    without_design = "a = 1"
    if budget != wsn.Energy():
        without_design = "equal shares"
        details["constraint"] = lines["budget"] = repr(budget)
    received = network.simulate(result.gains, _THETA, options.seed)
    consensus = network.estimate(result.gains, received, carriers)
    details |= {
        "rule": options.rule,
        "seed": options.seed,
        "variance": result.variance,
        "no_feedback_variance": no_feedback,
        "gain_over_no_feedback": no_feedback / result.variance,
        "rounds": consensus.iterations,
        "converged": consensus.converged,
        "rho": consensus.rho,
    }
    rounds = counted(consensus.iterations, "round")
    lines |= {
        "carriers": f"by the {options.rule} rule",
        "variance": f"{no_feedback:.6g} with {without_design}, "
        f"{result.variance:.6g} with designed gains",
        "gain": f"{no_feedback / result.variance:.4g} times",
        "consensus": f"{rounds}, to 9 digits"
        if consensus.converged
        else f"not reached in {rounds}",
    }
    if options.picture:
        _draw(network, positions, carriers, options)
    lists = {"labels": network.labels, "carriers": [network.labels[at] for at in carriers]}
    return common.report(options, lines, details, result.gains, lists)


def _network(
    options: argparse.Namespace,
) -> tuple[wsn.Network, wsn.Energy, Array | None, dict[str, Any], dict[str, str]]:
    """The network, its budget, its positions if it has any, and its size as details and lines."""
    positions, radius, left_out = None, options.radius, []
    if options.links:
        if (options.radius, options.path_loss, options.reference_loss) != (None, None, None):
            raise ValueError(
                "--radius, --path-loss and --reference-loss are for positions; "
                "drop them, or --links"
            )
        with common.noting(options):
            links, ids = labelled_links(
                options.file, options.variable, columns=options.columns, unit=options.unit
            )
        _require_room(links.nnz // 2, options.file, "keep a part of the network")
    else:
        if options.unit is not None:
            raise ValueError("--unit is for the channels of links; add --links, or drop it")
        with common.noting(options):
            positions, ids = labelled_positions(
                options.file, options.variable, columns=options.columns
            )
        positions = graphs.as_positions(positions)
        least = wsn.connecting_radius(positions) or 1  # 0 if all are in one place, refused below
        radius = as_positive("--radius", least if radius is None else radius)
        cure = "lower --radius (with --largest-piece), or add --links if the file lists links"
        _require_room(_count_pairs(positions, radius), f"{options.file} at radius {radius:g}", cure)
        pairs = graphs.pairs_in_range(positions, radius)[0]
        links = graphs.reciprocal_links(len(positions), pairs, np.ones(len(pairs)))
    count = links.shape[0]
    labels: list[Hashable] = list(ids or range(count))

    mutual = wsn.without_one_way(links)
    kept = wsn.largest_piece(mutual)
    _refuse_faults(options, links, mutual, labels, positions)
    if dropped := links.nnz - mutual.nnz:
        left_out.append(counted(dropped, "one-way link"))
    if len(kept) < count:
        left_out.append(graphs.name_nodes(np.setdiff1d(range(count), kept), labels))

    given = zip(("--sensor-noise", "--receiver-noise"), common.noises(options), strict=True)
    noises = [as_noise(flag, values, count, "node") for flag, values in given]
    # Take the kept nodes along every axis, whether the noise is a number, a vector or a matrix.
    sensor, receiver = (each[np.ix_(*[kept] * each.ndim)] for each in noises)
    names = [labels[at] for at in kept]
    budget = common.budget(options)
    budget.require_sensors(count)
    if isinstance(budget.weights, tuple):
        budget = wsn.Energy(budget.total, np.array(budget.weights)[kept])
    reference_loss = _reference_loss(options.reference_loss or "1")
    if positions is None:
        network = wsn.Network(mutual[kept][:, kept], sensor, receiver, names)
    else:
        path_loss = 1.0 if options.path_loss is None else options.path_loss
        positions = positions[kept]
        network = wsn.Network.from_positions(
            positions, radius, sensor, receiver, path_loss, options.seed, names, reference_loss
        )

    details = {"nodes": network.nodes, "edges": network.links.nnz // 2}
    lines = {"network": f"{counted(network.nodes, 'node')}, {counted(details['edges'], 'edge')}"}
    if positions is not None:
        details["radius"] = radius
        lines["network"] += f", at radius {radius:.6g}"
        if options.radius is None:
            lines["network"] += ", the least that connects them"
    if options.reference_loss:
        details["reference_loss"] = reference_loss
        losses = -20 * np.log10(np.abs(network.links.data))
        lines["losses"] = (
            f"{10 * np.log10(reference_loss):.4g} dB at one metre, "
            f"and {losses.min():.4g} to {losses.max():.4g} dB on the links"
        )
    if left_out:
        details |= {"dropped_links": dropped, "dropped_nodes": count - len(kept)}
        lines["left out"] = "; ".join(left_out)
    return network, budget, positions, details, lines


def _reference_loss(text: str) -> float:
    """Read a loss in dB, or a bare ratio of powers, and return the ratio."""
    number, in_decibels = re.subn(r"\s*dB\s*$", "", text, flags=re.IGNORECASE)
    with suppress(ValueError, OverflowError):
        ratio = 10 ** (float(number) / 10) if in_decibels else float(number)
        if 1 <= ratio < np.inf:
            return ratio
    raise ValueError(
        f"--reference-loss {text!r} is no loss; write it as 40dB, or as the ratio of powers 1e4"
    )


def _count_pairs(positions: Array, radius: float) -> int:
    """Count the pairs of nodes in range, without listing them."""
    from scipy.spatial import KDTree

    tree = KDTree(positions)
    return (int(tree.count_neighbors(tree, radius * (1 + 1e-12))) - len(positions)) // 2


def _require_room(edges: int, source: str, cure: str) -> None:
    require_memory(_BYTES_PER_EDGE * edges, f"{source}: a graph of {counted(edges, 'edge')}", cure)


def _refuse_faults(
    options: argparse.Namespace,
    links: sparse.csr_array,
    mutual: sparse.csr_array,
    labels: list[Hashable],
    positions: Array | None,
) -> None:
    """Refuse one-way links and separate pieces in one message, with the flag that allows each."""
    faults = []
    if not options.drop_one_way and (fault := graphs.one_way(graphs.pattern(links), labels)):
        faults.append(f"it has {fault}; add --drop-one-way")
    wider = "" if positions is None else f", or --radius {ample_radius(positions):g} or more"
    if not mutual.nnz:
        faults = [f"no two nodes hear each other; use a file with links both ways{wider}"]
    elif not options.largest_piece and (fault := graphs.disconnection(mutual, labels)):
        when = "without the one-way links, " if mutual.nnz < links.nnz else ""
        faults.append(f"{when}{fault}; add --largest-piece to go on without them{wider}")
    if faults:
        raise ValueError(f"{options.file}: {'; and '.join(faults)}")


def _check_picture(options: argparse.Namespace) -> None:
    if not options.picture:
        return
    path = Path(options.picture).expanduser()
    if path.suffix.lower() not in _PICTURES or path.is_dir():
        raise ValueError(f"{path}: name a file for the picture, ending in {', '.join(_PICTURES)}")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK | os.X_OK):
        raise ValueError(f"{path}: its folder is missing or read-only; choose another place")
    common.refuse_an_input(options, "--picture", options.picture)


def _draw(
    network: wsn.Network, positions: Array | None, carriers: Array, options: argparse.Namespace
) -> None:
    import networkx as nx
    from matplotlib.figure import Figure

    from wsnlab.experiments.plots.style import draw_network, plain

    figure = Figure((7, 7), layout="constrained")
    ax = figure.subplots()
    ax.set_title(f"{network.nodes:,} nodes, with an arrow from each to its carrier")
    if positions is None:
        graph = nx.from_scipy_sparse_array(network.adjacency)
        large = network.nodes > _MOST_FOR_SPRING_LAYOUT
        places = nx.spectral_layout(graph) if large else nx.spring_layout(graph, seed=options.seed)
        positions = np.array([places[node] for node in range(network.nodes)])
        ax.set_axis_off()  # the layout's coordinates are not real positions
    draw_network(ax, network, positions, carriers)
    if network.nodes <= _MOST_LABELLED:
        for label, place in zip(network.labels, positions[:, :2], strict=True):
            ax.annotate(plain(label), tuple(place), (4, 4), textcoords="offset points", size=8)
    with atomic_path(Path(options.picture).expanduser()) as scratch:
        figure.savefig(scratch, dpi=150, bbox_inches="tight")
