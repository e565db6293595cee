"""The look that all figures share."""

from PIL import Image

from cosim import figures


def test_a_built_in_controller_looks_the_same_in_any_company():
    assert figures.line_styles(["mine", "price", "eager"])["eager"] == figures.line_styles(["eager"])["eager"]


def test_other_controllers_get_colours_of_their_own():
    styles = figures.line_styles(["eager", "price", "netflow", "a", "b", "c", "d"])
    assert len({style["color"] for style in styles.values()}) == 7


def test_a_legend_of_two_rows_reads_row_by_row():
    figure, (axes,) = figures.new_figure()
    for number in range(1, 7):
        axes.plot([0, 1], label=f"line no. {number}")
    axes.plot([0, 1])  # has no label, and so no entry

    figures.legend_above(figure, axes)

    column_by_column = [text.get_text()[-1] for text in figure.legends[0].get_texts()]
    assert column_by_column == ["1", "4", "2", "5", "3", "6"]


def test_a_figure_is_saved_as_png_and_pdf_at_the_width_of_its_columns(tmp_path):
    figure, _ = figures.new_figure(columns=2, height_inches=1)
    figures.save_figure(figure, tmp_path / "new folder/v1.0")
    with Image.open(tmp_path / "new folder/v1.0.png") as image:
        assert image.size == (1400, 200)  # 7 × 1 inches at 200 dots each
    assert (tmp_path / "new folder/v1.0.pdf").read_bytes().startswith(b"%PDF")


def test_the_optimum_has_a_colour_of_its_own():
    styles = figures.line_styles(["a", "b", "c", "d", "optimum", "eager", "price", "netflow", "netflow-ac", "v2g"])
    assert styles["optimum"] == figures.line_styles(["optimum"])["optimum"]
    assert len({style["color"] for style in styles.values()}) == 10


def test_saving_draws_once_for_each_file_and_embeds_the_font_once(tmp_path):
    figure, (axes,) = figures.new_figure()
    axes.set_title("netflow")
    draws = []
    figure.canvas.mpl_connect("draw_event", draws.append)

    figures.save_figure(figure, tmp_path / "figure")

    assert len(draws) == 2
    assert (tmp_path / "figure.pdf").read_bytes().count(b"/FontFile2") == 1
