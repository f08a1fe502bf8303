-- The newest delivery that has a portfolio and a date gives that date's whole set.
select portfolio, date, series_id, weight
from weights_in_force($known_at)
qualify precedence = max(precedence) over (partition by portfolio, date)
order by portfolio, date, series_id nulls last
