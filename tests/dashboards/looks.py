"""What an operator sees in a cell: its words, and the kind of its colour."""

import colorsys
import re


def rgb(colour):
    return tuple(bytes.fromhex(colour[1:7]) if colour.startswith("#") else map(int, re.findall(r"\d+", colour)[:3]))


def hue(colour):
    if colour is None:
        return None
    turn, lightness, _ = colorsys.rgb_to_hls(*(each / 255 for each in rgb(colour)))
    if max(rgb(colour)) - min(rgb(colour)) < 30:
        return "grey"
    name = "red" if turn < 0.05 else "amber" if turn < 0.17 else "violet" if 0.68 < turn < 0.8 else "other"
    return f"pale {name}" if lightness > 0.7 else name


def looks(cells):
    return [(cell.text, hue(cell.colour)) for cell in cells]


def rows(table, *columns):
    """The texts of these columns, or of all."""
    return [tuple(row[name].text for name in columns or row) for row in table]


def cells(shown):
    """Of a tile or a table."""
    return [cell for each in shown for cell in (each.values() if isinstance(each, dict) else [each])]


def readout(view):
    """Every panel's texts, a row or a line to a string."""

    def said(each):
        if isinstance(each, dict):
            return " | ".join(cell.text for cell in each.values())
        return each.text if hasattr(each, "text") else f"{each.name}: {each.last}"

    return {title: [said(each) for each in view.show(title)] for title in view.panels}
