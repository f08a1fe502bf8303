select series_id, month from observations_in_force(null) where delivery_id = $delivery_id
union all
select distinct series_id, null from attributes_in_force(null) where delivery_id = $delivery_id
union all
select distinct portfolio, last_day(date) from weights_in_force(null) where delivery_id = $delivery_id
union all
select pair, month from quotes_in_force(null) where delivery_id = $delivery_id
