"""Shows and stores a result.

result            The `Result` class, and writing and reading its JSON.
folder            The results folder, from the start of a run to its end.
files             Lists the files of that folder, with their contents.
design_file       design.yaml, the reported design as a spec.
csv_files         Figures and sweeps as CSV.
report            report.html, from the templates beside it.
overview          The operating point and the headline figures, which head a report.
summary           The tables that sum up a run, for the terminal and the report.
text_table        The type of those tables.
shown_units       Chooses the units in which values are shown.
exhibits          Collects the figures and exported files from plugins and studies.
study_figures     The figures of sweeps and tolerance runs.
drawing           Draws a figure.
tube_layout       Puts the stages' sketches together as one tube, and writes it as DXF.
tube_drawing      Draws that tube.
svg               What both kinds of drawing are written with.
"""
