"""The sentences, figures and pages that compare runs."""
