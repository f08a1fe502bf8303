-- The newest value of each month. arg_max passes over nulls, so a file without AUM erases none.
select series_id, month, arg_max(ret, precedence) as ret, arg_max(aum, precedence) as aum
from observations_in_force($known_at)
group by series_id, month
order by series_id, month
