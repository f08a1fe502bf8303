-- Each series' return in every full calendar year.
select series_id, year(month) as year, product(1 + ret) - 1 as total_return
from returns
group by all
having count(*) = 12
order by series_id, year
