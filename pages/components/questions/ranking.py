"""Which areas are highest or lowest, and how sure is that?"""

from pages.components import show, views
from pages.components.questions.common import View
from sae_core.charts.areas import ranking_chart
from sae_core.evaluation.ranks import rank_table, ranks_finding, ranks_sheet
from sae_core.evaluation.uncertainty import beyond_bounds


def draw(view: View) -> None:
    result, amounts = view.result, view.amounts
    help = "Orders the picture and the table, which has every area."
    highest = (
        views.segments("Show the", ["Highest", "Lowest"], "ranking-end", help, label_visibility="collapsed")
        == "Highest"
    )
    ranks = rank_table(result, view.rows)
    view.answer(ranks_finding(result, ranks, amounts, highest) + beyond_bounds(result))
    show.chart(ranking_chart(result, amounts, highest, ranks=ranks), "Ranking", areas=True)
    show.sheet(ranks_sheet(result, ranks, amounts, highest))
