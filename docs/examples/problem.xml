<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up planning problem for the manual: be in a box on the left lane after 7 to 8 s, at 6 to 12 m/s. -->
<commonRoad timeStepSize="0.2" commonRoadVersion="2020a" author="risk_planner" affiliation="none" source="made up" benchmarkID="ZAM_Problem-1_1_T-1" date="2027-01-02">
<location><geoNameId>-999</geoNameId><gpsLatitude>999</gpsLatitude><gpsLongitude>999</gpsLongitude></location>
<scenarioTags><urban/></scenarioTags>
<lanelet id="1"><leftBound><point><x>0</x><y>3.5</y></point><point><x>200</x><y>3.5</y></point></leftBound><rightBound><point><x>0</x><y>0</y></point><point><x>200</x><y>0</y></point></rightBound><adjacentLeft ref="2" drivingDir="same"/><laneletType>urban</laneletType></lanelet>
<lanelet id="2"><leftBound><point><x>0</x><y>7</y></point><point><x>200</x><y>7</y></point></leftBound><rightBound><point><x>0</x><y>3.5</y></point><point><x>200</x><y>3.5</y></point></rightBound><adjacentRight ref="1" drivingDir="same"/><laneletType>urban</laneletType></lanelet>
<staticObstacle id="11"><type>parkedVehicle</type><shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>
<initialState><position><point><x>100</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>0</exact></time></initialState></staticObstacle>
<planningProblem id="21">
<initialState><position><point><x>10</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>0</exact></time><velocity><exact>12</exact></velocity><yawRate><exact>0</exact></yawRate><slipAngle><exact>0</exact></slipAngle></initialState>
<goalState><position><rectangle><length>6</length><width>3</width><orientation>0</orientation><center><x>80</x><y>5.25</y></center></rectangle></position>
<time><intervalStart>35</intervalStart><intervalEnd>40</intervalEnd></time><velocity><intervalStart>6</intervalStart><intervalEnd>12</intervalEnd></velocity></goalState>
</planningProblem>
</commonRoad>
