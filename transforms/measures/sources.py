"""Citations for the measures' definitions."""

ASNESS = "Asness, Krail and Liew, Do Hedge Funds Hedge? (2001)"
BACON = "Bacon, Risk-adjusted Performance Measurement (2008)"
GREENBERG = "Greenberg and Silverstein, Risk as measured by the GSRA"
PROPOSAL = "Measuring the Performance of Hedge Funds using a Modified Sharpe Ratio (a proposal)"
SHARMA = "Sharma, From Omega to AIRAP (2005)"
SHINNECOCK = "Shinnecock's paper on the risk and return conundrum"
STANDARD = "Standard practice"
