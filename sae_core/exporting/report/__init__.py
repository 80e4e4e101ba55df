"""The report: one account of a study, written as HTML or for Word."""

from sae_core.cache import cached
from sae_core.exporting.report.content import Report, account_of
from sae_core.exporting.report.first_page import first_page, subtitle
from sae_core.exporting.report.sections import appendices, findings
from sae_core.study.study import Study


@cached
def report_of(study: Study) -> Report:
    account = account_of(study)
    return Report(study.heading, subtitle(account), first_page(account), findings(account), appendices(account))


def report_html(study: Study) -> str:
    from sae_core.exporting.report.as_html import as_html

    return as_html(report_of(study))


def report_docx(study: Study) -> bytes:
    from sae_core.exporting.report.as_word import as_word  # late: only this export needs python-docx

    return as_word(report_of(study))
