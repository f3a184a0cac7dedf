<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header
   problemName="max.mps"
   objectiveValue="9.2272727272727266"
   solutionTypeValue="1"
   solutionTypeString="basic"
   solutionStatusValue="1"
   solutionStatusString="optimal"
   solutionMethodString="dual"
   primalFeasible="1"
   dualFeasible="1"
   simplexIterations="0"
   writeLevel="1"/>
 <quality
   epRHS="9.9999999999999995e-07"
   epOpt="9.9999999999999995e-07"
   maxPrimalInfeas="0"
   maxDualInfeas="0"
   maxPrimalResidual="1.1102230246251565e-15"
   maxDualResidual="2.7755575615628914e-16"
   maxX="2.5"
   maxPi="0.31818181818181823"
   maxSlack="8.2727272727272734"
   maxRedCost="2.4545454545454546"
   kappa="9.8181818181818183"/>
 <linearConstraints>
  <constraint name="wood" index="0" status="BS" slack="1.5454545454545454" dual="-0"/>
  <constraint name="a_long_ranged_row" index="1" status="UL" slack="7" dual="0.31818181818181823"/>
  <constraint name="mix" index="2" status="LL" slack="0" dual="0.22727272727272724"/>
  <constraint name="loose" index="3" status="BS" slack="-8.2727272727272734" dual="0"/>
 </linearConstraints>
 <variables>
  <variable name="x" index="0" status="UL" value="2.5" reducedCost="2.4545454545454546"/>
  <variable name="a_long_column_name" index="1" status="BS" value="0.9545454545454547" reducedCost="0"/>
  <variable name="idle" index="2" status="LL" value="0" reducedCost="-1"/>
  <variable name="free" index="3" status="BS" value="-0.18181818181818177" reducedCost="0"/>
 </variables>
</CPLEXSolution>
