-- The series that come near some of the returns in `incoming`: the few worth a closer look.
select stored.series_id
from readings(null, $upto) as stored
join incoming using (month)
where abs(stored.ret - incoming.ret) < 1e-4
group by stored.series_id
having count(distinct month) > 2
