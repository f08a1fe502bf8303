-- Funds whose alpha against the Carhart factors has a Newey-West t above 2.
select series_id, name, estimate as alpha, t_stat_newey_west, r_squared
from factor_fits
join funds using (series_id)
where role = 'fund' and model = 'carhart' and term = 'alpha' and window_name = 'itd'
    and is_primary and t_stat_newey_west > 2
order by t_stat_newey_west desc, series_id
