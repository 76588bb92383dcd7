<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up scenario for the manual: on two lanes, one car follows another while a third passes. -->
<commonRoad timeStepSize="1.0" commonRoadVersion="2020a" author="risk_planner" affiliation="none" source="made up" benchmarkID="ZAM_TwoLanes-1_1_T-1" date="2027-01-02">
<location><geoNameId>-999</geoNameId><gpsLatitude>999</gpsLatitude><gpsLongitude>999</gpsLongitude></location>
<scenarioTags><urban/></scenarioTags>
<lanelet id="1"><leftBound><point><x>0</x><y>3.5</y></point><point><x>400</x><y>3.5</y></point></leftBound><rightBound><point><x>0</x><y>0</y></point><point><x>400</x><y>0</y></point></rightBound><adjacentLeft ref="2" drivingDir="same"/><laneletType>urban</laneletType></lanelet>
<lanelet id="2"><leftBound><point><x>0</x><y>7</y></point><point><x>400</x><y>7</y></point></leftBound><rightBound><point><x>0</x><y>3.5</y></point><point><x>400</x><y>3.5</y></point></rightBound><adjacentRight ref="1" drivingDir="same"/><laneletType>urban</laneletType></lanelet>
<dynamicObstacle id="11"><type>car</type><shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>
<initialState><position><point><x>30</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>0</exact></time><velocity><exact>11</exact></velocity></initialState>
<trajectory>
<state><position><point><x>41</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>1</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>52</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>2</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>63</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>3</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>74</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>4</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>85</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>5</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>96</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>6</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>107</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>7</exact></time><velocity><exact>11</exact></velocity></state>
<state><position><point><x>118</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>8</exact></time><velocity><exact>11</exact></velocity></state>
</trajectory></dynamicObstacle>
<dynamicObstacle id="12"><type>car</type><shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>
<initialState><position><point><x>55</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>0</exact></time><velocity><exact>10</exact></velocity></initialState>
<trajectory>
<state><position><point><x>65</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>1</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>75</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>2</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>85</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>3</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>95</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>4</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>105</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>5</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>115</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>6</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>125</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>7</exact></time><velocity><exact>10</exact></velocity></state>
<state><position><point><x>135</x><y>1.75</y></point></position><orientation><exact>0</exact></orientation><time><exact>8</exact></time><velocity><exact>10</exact></velocity></state>
</trajectory></dynamicObstacle>
<dynamicObstacle id="13"><type>car</type><shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>
<initialState><position><point><x>15</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>0</exact></time><velocity><exact>13.5</exact></velocity></initialState>
<trajectory>
<state><position><point><x>28.5</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>1</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>42</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>2</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>55.5</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>3</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>69</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>4</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>82.5</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>5</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>96</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>6</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>109.5</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>7</exact></time><velocity><exact>13.5</exact></velocity></state>
<state><position><point><x>123</x><y>5.25</y></point></position><orientation><exact>0</exact></orientation><time><exact>8</exact></time><velocity><exact>13.5</exact></velocity></state>
</trajectory></dynamicObstacle>
</commonRoad>
