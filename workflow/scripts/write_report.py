"""Writes the report, the record of the run and its closing summary."""

from pathlib import Path

from lambent.pipeline.job import job

with job(snakemake):
    from lambent.files import write_text
    from lambent.pipeline.provenance import provenance
    from lambent.reporting.report import report_page
    from lambent.reporting.verdict import summary
    from lambent.runs.dataset import read_dataset
    from lambent.runs.progress import end_progress
    from lambent.runs.results import read_lists, read_tables, skipped_protocols, write_record

    folder, settings = Path(snakemake.config["out"]), snakemake.params.settings
    dataset, tables = read_dataset(folder, settings["feature_sets"]), read_tables(folder)
    record = provenance(settings, snakemake.params.name, dataset.rows, snakemake.params.sources)
    figures, skipped = (
        read_lists(snakemake.input.figures),
        skipped_protocols(snakemake.input.splits),
    )
    write_record(folder, record)
    write_text(
        snakemake.output.page, report_page(folder, record, dataset, tables, figures, skipped)
    )
    write_text(snakemake.output.summary, summary(record, tables, skipped))
    end_progress(folder)
