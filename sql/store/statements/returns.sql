select series_id, month, ret, aum from {returns} order by series_id, month
