AWSTemplateFormatVersion: "2010-09-09"
Description: The alarms of one of elqrelay's queues

Parameters:
  Topic: {Type: String, Description: The topic to tell}
  Queue: {Type: String, Description: Its name}
  DeadLetters: {Type: String, Description: The name of its dead-letter queue}

Resources:
  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub "${DeadLetters} is not empty. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref DeadLetters}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  AgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub "A message has been in ${Queue} for half an hour. Runbook: Old messages."
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref Queue}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 1800  # twice the longest delay that the app asks for
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
