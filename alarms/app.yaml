AWSTemplateFormatVersion: "2010-09-09"
Description: The alarms of elqrelay as a whole

Parameters:
  Topic: {Type: String, Description: The topic to tell}
  App: {Type: String, Description: The name of its stack}
  Api: {Type: String, Description: The API's id}
  Table: {Type: String, Description: The table's name}
  StateMachine: {Type: String, Description: The state machine's ARN}

Resources:
  StalledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Records have stopped moving, or the check that runs every five minutes has stopped. Runbook: Stalled work."
      Namespace: elqrelay
      MetricName: StalledPages
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 1800
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref Topic]

  UnknownAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Some records may or may not have been sent. Runbook: Unknown outcomes."
      Namespace: elqrelay
      MetricName: RecordsUnknown
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  UnreportedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Eloqua would not take some outcomes, so those records are still on their step. Runbook: Unreported outcomes."
      Namespace: elqrelay
      MetricName: UnreportedPages
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  CredentialsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Work is waiting, because Eloqua or Responsys credentials are missing or refused. Runbook: Lost credentials."
      Namespace: elqrelay
      MetricName: CredentialsLost
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  DailyLimitAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Messages are waiting on an install's daily limit. Runbook: The daily limit."
      Namespace: elqrelay
      MetricName: DailyLimitReached
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  SilentFeedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "No new event file has been read from Responsys, so opt-outs are not reaching Eloqua. Runbook: No new event files."
      Namespace: elqrelay
      MetricName: FeedsSilent
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  HeldLoadAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Unusually many opt-outs wait to be confirmed, and Eloqua can still mail those people. Runbook: Held opt-outs."
      Namespace: elqrelay
      MetricName: LoadsHeld
      Dimensions: [{Name: service, Value: !Ref App}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  # Eloqua shuts the app down when a quarter of over 100 calls in five minutes fail. That takes
  # 26 failures, so one of these two has gone off well before.
  RefusedCallsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "The API is refusing calls. If they are Eloqua's, it may shut the app down. Runbook: Failing calls."
      Namespace: AWS/ApiGateway
      MetricName: 4xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  FailedCallsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Calls to the API are failing, and Eloqua may shut the app down. Runbook: Failing calls."
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  FailedRunsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "The state machine that reports to Eloqua has failed. Runbook: Failing functions."
      Namespace: AWS/States
      MetricName: ExecutionsFailed
      Dimensions: [{Name: StateMachineArn, Value: !Ref StateMachine}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  ReadThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "DynamoDB has throttled reads. Runbook: Throttling."
      Namespace: AWS/DynamoDB
      MetricName: ReadThrottleEvents
      Dimensions: [{Name: TableName, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  WriteThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "DynamoDB has throttled writes. Runbook: Throttling."
      Namespace: AWS/DynamoDB
      MetricName: WriteThrottleEvents
      Dimensions: [{Name: TableName, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]

  IndexThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "DynamoDB has throttled writes to the index. Runbook: Throttling."
      Namespace: AWS/DynamoDB
      MetricName: WriteThrottleEvents
      Dimensions: [{Name: TableName, Value: !Ref Table}, {Name: GlobalSecondaryIndexName, Value: due}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
