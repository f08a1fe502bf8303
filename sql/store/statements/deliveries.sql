select
    deliveries.*,
    if(retracted_on is null, 'accepted', 'retracted') as status,
    retracted_on,
    reason as retraction_reason,
    precedence is not null as in_force
from deliveries
left join retractions using (delivery_id)
left join in_force($known_at) using (delivery_id)
order by delivery_id
